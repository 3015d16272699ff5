//! What the document says about the API as a whole.

use utoipa::openapi::external_docs::ExternalDocsBuilder;
use utoipa::openapi::{ContactBuilder, InfoBuilder, LicenseBuilder, OpenApiBuilder, OpenApiVersion, ServerBuilder};

use crate::config::{ApiLink, OpenApi};

pub fn of(config: &OpenApi) -> OpenApiBuilder {
    let OpenApi { title, version, description, terms_of_service, contact, license, mut servers, external_docs } =
        config.clone();
    let info = InfoBuilder::new()
        .title(title.as_deref().unwrap_or("Querygate"))
        .version(version.as_deref().unwrap_or("1.0"))
        .description(description)
        .terms_of_service(terms_of_service)
        .contact(contact.map(|who| ContactBuilder::new().name(who.name).url(who.url).email(who.email).build()))
        .license(license.map(|license| LicenseBuilder::new().name(license.name).url(license.url).build()));
    if servers.is_empty() {
        // Relative to the document, so that it holds behind any path prefix.
        servers.push(ApiLink { url: ".".into(), description: None });
    }
    let servers =
        servers.into_iter().map(|link| ServerBuilder::new().url(link.url).description(link.description).build());
    // utoipa would write a missing description as null, which is not valid.
    let more = external_docs.map(|ApiLink { url, description }| {
        ExternalDocsBuilder::new().description(description.or_else(|| Some(url.clone()))).url(url).build()
    });
    OpenApiBuilder::new().openapi(OpenApiVersion::Version31).info(info).servers(Some(servers)).external_docs(more)
}
