//! Reads the parts of a certificate that rustls does not offer, for the plain ones that `openssl` recipes make.

const SEQUENCE: u8 = 0x30;
const VERSION: u8 = 0xA0;
const COMMON_NAME: &[u8] = &[0x55, 0x04, 0x03];

pub struct Certificate<'a> {
    /// Version 1 has no extensions, and rustls does not read it.
    pub is_version_1: bool,
    /// The whole `SubjectPublicKeyInfo`.
    pub key_info: &'a [u8],
    pub key: &'a [u8],
    subject: &'a [u8],
}

impl<'a> Certificate<'a> {
    pub fn parse(der: &'a [u8]) -> Option<Self> {
        let signed = elements(elements(der).next()?.contents).next().filter(|signed| signed.tag == SEQUENCE)?;
        let mut fields = elements(signed.contents).peekable();
        let is_version_1 = fields.next_if(|field| field.tag == VERSION).is_none();
        // The serial number, the signature's algorithm, the issuer and the validity come first.
        let subject = fields.nth(4)?.contents;
        let key_info = fields.next()?;
        let key = elements(key_info.contents).nth(1)?.contents.strip_prefix(&[0])?;
        Some(Self { is_version_1, key_info: key_info.whole, key, subject })
    }

    /// Whether the subject's common name is `host`, or a wildcard for its first label.
    pub fn is_named(&self, host: &str) -> bool {
        let mut attributes = elements(self.subject).flat_map(|set| elements(set.contents));
        let name = attributes.find_map(|attribute| {
            let mut parts = elements(attribute.contents);
            parts.next().filter(|kind| kind.contents == COMMON_NAME)?;
            str::from_utf8(parts.next()?.contents).ok()
        });
        let Some(name) = name else { return false };
        match (name.strip_prefix("*."), host.split_once('.')) {
            (Some(domain), Some((_, host_domain))) => domain.eq_ignore_ascii_case(host_domain),
            _ => name.eq_ignore_ascii_case(host),
        }
    }
}

struct Element<'a> {
    tag: u8,
    contents: &'a [u8],
    whole: &'a [u8],
}

/// The DER elements in `bytes`, up to the first that is malformed.
fn elements(mut bytes: &[u8]) -> impl Iterator<Item = Element<'_>> {
    std::iter::from_fn(move || {
        let (tag, header, length) = match *bytes {
            [tag, length @ ..=0x7F, ..] => (tag, 2, usize::from(length)),
            [tag, 0x81, length, ..] => (tag, 3, usize::from(length)),
            [tag, 0x82, high, low, ..] => (tag, 4, usize::from(u16::from_be_bytes([high, low]))),
            _ => return None,
        };
        let whole = bytes.split_off(..header + length)?;
        Some(Element { tag, contents: whole.get(header..)?, whole })
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rcgen::{CertificateParams, DnType, KeyPair};

    use super::*;

    fn certificate(name: &str, key: &KeyPair) -> Vec<u8> {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        params.self_signed(key).unwrap().der().to_vec()
    }

    #[test]
    fn reads_the_key_and_the_name() {
        let key = KeyPair::generate().unwrap();
        let der = certificate("*.db.example", &key);
        let parsed = Certificate::parse(&der).unwrap();
        assert_eq!(parsed.key, key.public_key_raw());
        assert!(!parsed.is_version_1 && parsed.is_named("one.DB.example"));
        assert!(!parsed.is_named("db.example") && !parsed.is_named("a.b.db.example"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_damaged_certificate_gains_no_name(place in 0..250_usize, byte: u8) {
            let mut der = certificate("db", &KeyPair::generate().unwrap());
            der[place] = byte;
            prop_assert!(!Certificate::parse(&der).is_some_and(|parsed| parsed.is_named("other")));
        }
    }
}
