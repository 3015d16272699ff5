// Shows the OpenAPI document in Swagger UI, as the caller who is signed in may see it.

/**
 * @typedef {{parameters?: object[], "x-options"?: object[], security?: object[]}} Operation
 * @typedef {{
 *   info: {title: string},
 *   servers: object[],
 *   paths: Record<string, Record<string, Operation>>,
 *   components: {securitySchemes?: {basic?: object, oauth2?: object}},
 * }} ApiDocument
 * @typedef {{schema: {scheme?: "basic" | "bearer", name: string}, value: any}} SignIn
 */

const gateway = new URL("..", import.meta.url).href.replace(/\/$/, "");
const problem = /** @type {HTMLElement} */ (document.getElementById("problem"));
/**
 * A Basic challenge makes the browser ask for a password in a dialog of its own, and keep it past Logout, unless the
 * request leaves out the browser's own credentials. Where none can come, cookies are sent, since a proxy may need them.
 * @type {RequestCredentials}
 */
let browserCredentials = "same-origin";
let latestLoad = 0;

/** @type {(text: string) => string} */
const utf8Bytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/**
 * Swagger UI sends a password as Latin-1, and the gateway reads UTF-8.
 * @type {(signIns: Record<string, SignIn>) => Record<string, SignIn>}
 */
function inUtf8(signIns) {
  if (!signIns.basic?.value) return signIns;
  const { username = "", password = "" } = signIns.basic.value;
  return {
    ...signIns,
    basic: { ...signIns.basic, value: { username: utf8Bytes(username), password: utf8Bytes(password) } },
  };
}

/** @type {(signIn: SignIn) => [string, string]} */
function credentialHeader({ schema, value }) {
  switch (schema.scheme) {
    case "basic":
      return ["Authorization", `Basic ${btoa(`${value.username}:${value.password}`)}`];
    case "bearer":
      return ["Authorization", `Bearer ${value}`];
    default:
      return [schema.name, value];
  }
}

/** @type {() => Record<string, string>} */
function credentials() {
  /** @type {SignIn[]} */
  const signIns = Object.values(ui.authSelectors.authorized().toJS());
  return Object.fromEntries(signIns.map(credentialHeader));
}

/**
 * Offers the options as parameters, and aims "Try it out" at this gateway, whatever servers the config names.
 * OAuth2 is left out, since the page sends nothing to another origin.
 * @type {(api: ApiDocument) => ApiDocument}
 */
function forTrying(api) {
  for (const operation of Object.values(api.paths).flatMap((path) => Object.values(path))) {
    operation.parameters = [...(operation.parameters ?? []), ...(operation["x-options"] ?? [])];
    operation.security &&= operation.security.filter((way) => !("oauth2" in way));
  }
  delete api.components.securitySchemes?.oauth2;
  return { ...api, servers: [{ url: gateway }] };
}

/** @type {() => Promise<ApiDocument>} */
async function fetchDocument() {
  const response = await fetch(`${gateway}/openapi.json`, { headers: credentials(), credentials: browserCredentials });
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({}));
    throw new Error(refusal.error ?? `The answer was ${response.status}.`);
  }
  return response.json();
}

async function load() {
  const thisLoad = ++latestLoad;
  const outcome = await fetchDocument().catch((/** @type {Error} */ error) => error);
  if (thisLoad !== latestLoad) return;
  problem.hidden = !(outcome instanceof Error);
  if (outcome instanceof Error) {
    problem.textContent = `The routes could not be loaded. ${outcome.message}`;
    return;
  }
  browserCredentials = outcome.components.securitySchemes?.basic ? "omit" : "same-origin";
  document.title = outcome.info.title;
  ui.specActions.updateSpec(JSON.stringify(forTrying(outcome)));
}

/** @type {Record<string, (action: (payload: unknown) => void) => (payload: any) => void>} */
const wrapActions = {
  authorize: (action) => (signIns) => {
    action(inUtf8(signIns));
    load();
  },
  logout: (action) => (schemes) => {
    action(schemes);
    load();
  },
};

/**
 * Makes HTML and images in Markdown show as the text that they are. Code is left alone: there they are text already.
 * @type {(markdown: string) => string}
 */
const inert = (markdown) =>
  markdown.replace(/(?<![\\`])(`+)[^`]+\1(?!`)|<|!(?=\[)/g, (found, code) =>
    code ? found : `&#${found.charCodeAt(0)};`,
  );

const plugin = () => ({
  statePlugins: { auth: { wrapActions } },
  wrapComponents: {
    /** @type {(original: unknown, system: any) => (props: {source?: unknown}) => unknown} */
    Markdown: (original, system) => (props) =>
      system.React.createElement(original, {
        ...props,
        source: typeof props.source === "string" ? inert(props.source) : props.source,
      }),
  },
});

const ui = /** @type {any} */ (window).SwaggerUIBundle({
  dom_id: "#swagger-ui",
  plugins: [plugin],
  deepLinking: true,
  validatorUrl: null,
  /** @type {(request: object) => object} */
  requestInterceptor: (request) => ({ ...request, credentials: browserCredentials }),
});
load();
