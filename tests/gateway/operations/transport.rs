//! HTTPS, HTTP/2 and gzip, as curl sees them.

use std::process::{Command, Output};

use super::*;

const TLS: &str = "server: {tls: true, cert-file: cert.pem, key-file: key.pem, timeouts: {header: 3s}}";

/// Writes a new certificate with its key, and a copy of it as `trusted`.
fn certify(project: &Project, trusted: &str) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    project.write("cert.pem", made.cert.pem());
    project.write("key.pem", made.signing_key.serialize_pem());
    project.write(trusted, made.cert.pem());
}

fn curl(project: &Project, url: &str, options: &[&str]) -> Output {
    let mut command = Command::new("curl");
    command.args(["-q", "-sS", "--noproxy", "*", "--max-time", "90", url]).args(options);
    command.current_dir(project.path("")).output().expect("curl is installed")
}

fn stdout(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn https_speaks_both_versions_and_renews_its_certificate() {
    let project = project(TLS);
    certify(&project, "first.pem");
    let gateway = project.serve();
    assert!(gateway.stdout().starts_with("API   https://"));
    let url = format!("https://{}/query/db/g/one", gateway.address);
    for (option, version) in [("--http2", "2"), ("--http1.1", "1.1")] {
        let answer = stdout(curl(&project, &url, &["--cacert", "first.pem", option, "-w", "%{http_version}"]));
        assert_eq!(answer, format!(r#"{{"result":[{{"n":1}}]}}{version}"#));
    }
    assert!(stdout(curl(&project, &url, &["--cacert", "first.pem", "--head"])).contains("content-length: 20"));
    project.run(&["probe", "--port", gateway.address.rsplit_once(':').unwrap().1]).succeeds();
    assert_eq!(until_closed(gateway.socket()), "", "a handshake that never comes");

    certify(&project, "second.pem");
    eventually(|| curl(&project, &url, &["--cacert", "second.pem"]).status.success());
    project.write("key.pem", rcgen::KeyPair::generate().unwrap().serialize_pem());
    logs(&gateway, "does not belong to the certificate");
    project.write("gateway.yaml", config("", APIS));
    logs(&gateway, "needs a restart");
    stdout(curl(&project, &url, &["--cacert", "second.pem"]));
}

#[test]
fn check_finds_unusable_server_settings() {
    project("server: {tls: true}").check().fails_with(&["cert-file", "gateway.yaml:1:15"]);
    project(TLS).check().fails_with(&["cert.pem", "does not exist"]);
    project(TLS).file("cert.pem", "hello").check().fails_with(&["no certificate"]);
    project(&TLS.replace("true", "false")).check().succeeds();
    project("server: {timeouts: {idle: 0s}, limits: {bodies: 1MiB}}").check().fails_with(&["timeout of zero", "8MiB"]);
}

#[test]
fn large_results_are_compressed_for_those_who_ask() {
    let project = project("");
    let gateway = unwatched(&project);
    let is_compressed = |count: u32, accepted: &str| {
        let url = format!("http://{}/query/db/g/rows?count={count}", gateway.address);
        let options = ["--head", "-H", &format!("Accept-Encoding: {accepted}")];
        stdout(curl(&project, &url, &options)).contains("content-encoding: gzip")
    };
    // One is sent whole, the other streamed.
    for count in [100, 20_000] {
        let path = format!("/query/db/g/rows?count={count}");
        let plain = gateway.get(&path);
        assert!(plain.header("Vary") == Some("Accept-Encoding") && plain.header("Content-Encoding").is_none());
        let packed =
            curl(&project, &format!("http://{}{path}", gateway.address), &["-H", "Accept-Encoding: br, gzip"]).stdout;
        let mut unpacked = String::new();
        flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut unpacked).unwrap();
        assert!(unpacked == plain.text && packed.len() < unpacked.len() / 4);
    }
    for (count, accepted) in [(1, "gzip"), (100, "gzip;q=0, *"), (100, "br"), (100, "identity")] {
        assert!(!is_compressed(count, accepted), "{count} rows, {accepted}");
    }
    assert!(is_compressed(100, "*") && is_compressed(100, "GZIP; q=0.5"));
    project.write("gateway.yaml", config("server: {gzip: false}", APIS));
    reload(&gateway);
    assert!(!is_compressed(100, "gzip"));
}

#[test]
fn an_aborted_stream_stays_aborted_under_gzip() {
    let project = project("");
    let gateway = project.serve();
    let url = format!("http://{}/query/db/g/rows?count=90000&fail=80000", gateway.address);
    for version in ["--http1.1", "--http2-prior-knowledge"] {
        let cut = curl(&project, &url, &[version, "-H", "Accept-Encoding: gzip"]);
        assert!(!cut.status.success() && cut.stdout.starts_with(&[0x1f, 0x8b]), "{version}: {:?}", cut.status);
        assert!(flate2::read::GzDecoder::new(&cut.stdout[..]).read_to_end(&mut Vec::new()).is_err());
    }
}

#[test]
fn large_bodies_that_share_an_http2_connection_take_turns() {
    let project = project(&TLS.replace("timeouts: {header: 3s}", "limits: {body: 1MiB, bodies: 1MiB}"))
        .file("body.json", json!({"text": "x".repeat(900_000)}).to_string());
    certify(&project, "trusted.pem");
    let gateway = project.serve();
    let url = format!("https://{}/query/db/g/size?_=[1-12]", gateway.address);
    let options = ["--cacert", "trusted.pem", "--http2", "--parallel", "--data-binary", "@body.json"];
    assert_eq!(stdout(curl(&project, &url, &options)), r#"{"result":[{"n":900000}]}"#.repeat(12));
}

#[test]
fn all_of_sqlmidways_server_and_log_keys_work_together() {
    let project = project(
        "server: {addr: 127.0.0.1, port: 8899, auth: true, accounts: [{username: ada, password: correct-horse}], \
                  tls: true, cert-file: cert.pem, key-file: key.pem, debug: true}\n\
         log: {path: logs/, size: 10, age: 30, backups: 3}",
    );
    certify(&project, "trusted.pem");
    let gateway = project.serve();
    let url = format!("https://{}/query/db/g/one", gateway.address);
    let answer = |password: &str| {
        let password = format!("Password: {password}");
        stdout(curl(&project, &url, &["--cacert", "trusted.pem", "-H", "Username: ada", "-H", &password]))
    };
    assert_eq!(answer("correct-horse"), r#"{"result":[{"n":1}]}"#);
    assert!(answer("wrong").contains("unauthorized"));
    eventually(|| project.read("logs/runtime.log").contains("select 1 as n"));
}
