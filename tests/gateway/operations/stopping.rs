//! SIGTERM, SIGINT and `querygate probe`.

use super::*;

fn port(gateway: &Gateway) -> String {
    gateway.address.rsplit_once(':').unwrap().1.to_owned()
}

#[test]
fn a_stop_finishes_requests_in_flight_and_closes_idle_connections() {
    for signal in ["TERM", "INT"] {
        let gateway = project("server: {shutdown: {timeout: 10m}, timeouts: {header: 10m, idle: 10m}}").serve();
        let idle = gateway.socket();
        let request = in_flight(&gateway, "/query/db/g/one");
        gateway.signal(signal);
        assert_eq!(until_closed(idle), "");
        assert!(finish(request).ends_with(r#"{"result":[{"n":1}]}"#));
        gateway.wait().succeeds().says(&["stopped"]);
    }
}

#[test]
fn during_the_delay_only_ready_fails_and_a_second_signal_ends_it() {
    let gateway = project("server: {shutdown: {delay: 10m}}").serve();
    gateway.signal("TERM");
    eventually(|| gateway.get("/ready").json()["status"] == "draining");
    gateway.get("/ready").has_status(503);
    gateway.query("one").has_status(200);
    Project::new().run(&["probe", "--port", &port(&gateway)]).succeeds();
    Project::new().run(&["probe", "--ready", "--port", &port(&gateway)]).fails_with(&["503", "draining"]);
    gateway.signal("TERM");
    gateway.wait().succeeds();
}

on_all_engines! {
    fn a_request_that_never_ends_is_cut_at_the_deadline(db: Database) {
        db.add_thousand();
        let project = db.project("- {name: big, timeout: 10m, sql: 'select a.n from thousand a, thousand b, thousand c'}");
        project.write("gateway.yaml", project.read("gateway.yaml") + "server: {shutdown: {timeout: 200ms}, timeouts: {send: 10m}}");
        let gateway = project.serve();
        let mut socket = gateway.begin("GET", "/query/db/g/big");
        socket.read_exact(&mut [0; 1000]).unwrap();
        gateway.signal("TERM");
        assert!(!gateway.wait().succeeds().says(&["not finished in time"]).stderr.contains("panicked"));
        assert!(!until_closed(socket).ends_with("\r\n0\r\n\r\n"));
    }
}

#[test]
fn the_probe_finds_the_port_in_the_config_and_survives_a_bad_edit() {
    let project = project("");
    let gateway = unwatched(&project);
    assert!(gateway.stdout().contains(&format!("Docs  http://{}/docs", gateway.address)));
    project.write("gateway.yaml", config(&format!("server: {{port: {}}}", port(&gateway)), APIS));
    assert!(project.run(&["probe", "--ready"]).succeeds().stdout.contains("ready"));
    project.write("gateway.yaml", "dbs: [");
    project.run(&["probe", "--port", &port(&gateway)]).succeeds();

    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    project.run(&["probe", "--port", &silent.local_addr().unwrap().port().to_string()]).fails_with(&["did not answer"]);
}
