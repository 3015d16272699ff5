//! The DSN forms, and that no DSN panics or shows its password.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn tcp(host: &str, port: u16) -> Address {
    Address::Tcp(host.into(), port)
}

#[test]
fn every_form_gives_its_parts() {
    let socket = || Address::Socket("/run/my.sock".into());
    for (text, user, password, address) in [
        ("mysql://u:p@h/d", "u", "p", tcp("h", 3306)),
        ("MariaDB://u:p%40%2F@h:1/d?ssl-mode=required", "u", "p@/", tcp("h", 1)),
        ("mysql://u:a@b:c/#?@[::1]:2/d", "u", "a@b:c/#?", tcp("::1", 2)),
        ("mysql://h/d?user=u&password=a@b", "u", "a@b", tcp("h", 3306)),
        ("mysql://u@localhost/d?socket=/run/my.sock", "u", "", socket()),
        ("mysql://u@%2Frun%2Fmy.sock/d", "u", "", socket()),
        ("u:a@b:c/d?%41@tcp(h:3)/d?charset=utf8mb4&parseTime=True&loc=Local", "u", "a@b:c/d?%41", tcp("h", 3)),
        ("u:p@tcp(h)/d?loc=Asia/Shanghai&timeout=1m30s", "u", "p", tcp("h", 3306)),
        ("u:p@unix(/run/my.sock)/d", "u", "p", socket()),
        ("u:p@/d", "u", "p", tcp("127.0.0.1", 3306)),
        ("mysql://u:p@tcp([::1]:4)/d", "u", "p", tcp("::1", 4)),
    ] {
        let dsn = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let parts = (dsn.user.as_str(), dsn.password.as_str(), dsn.address, dsn.database.as_deref());
        assert_eq!(parts, (user, password, address, Some("d")), "{text}");
    }
}

#[test]
fn a_bad_dsn_is_refused_with_its_cause() {
    for (text, cause) in [
        ("u:secret@tcp(h)/d?parsTime=true", "`parsTime` is not known"),
        ("mysql://u:1/?secret=@h/d", "unknown option"),
        ("mysql://h/d?password=a&secret=b", "unknown option"),
        ("u:secret@tcp(h)/d?loc=Nowhere", "`loc` must be"),
        ("u:secret@tcp(h)/d?timeout=-1s", "`timeout` must be"),
        ("u:secret@h:3306/d", "not one for MySQL"),
        ("mysql://u:secret/d", "host or port"),
        ("mysql://u:secret@h/d?ssl-mode=VERIFY_CA", "needs ssl-ca"),
        ("mysql://u:secret@h/d?ssl-cert=a.pem", "ssl-key"),
    ] {
        let message = parse(text).err().unwrap_or_default();
        assert!(message.contains(cause) && !message.contains("secret"), "{text}: {message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_text_panics(text in r"(mysql://|tcp\(|unix\(|timeout=|loc=|[@:/?&=%()\[\]]|[a1é]|\PC){0,16}") {
        let _ = parse(&text);
    }

    #[test]
    fn any_password_survives_the_go_form(password in r"(@tcp\(|[@:/?&=%()]|\PC){0,12}") {
        let dsn = parse(&format!("u:{password}@tcp(h:1)/d?parseTime=true")).map_err(TestCaseError::fail)?;
        prop_assert_eq!(dsn.password, password);
    }
}
