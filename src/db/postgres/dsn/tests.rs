//! DSN forms, and that no DSN panics or shows its password.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parsed(dsn: &str) -> Dsn {
    parse(dsn, Path::new("/etc/gateway")).unwrap_or_else(|error| panic!("{dsn}: {error}"))
}

fn refusal(dsn: &str) -> String {
    parse(dsn, Path::new("/etc/gateway")).err().unwrap_or_else(|| panic!("{dsn} was accepted")).message
}

#[test]
fn urls_and_pairs_mean_the_same() {
    let url = parsed("postgresql://ada:p%20w'@[::1]:5433,db/my%20shop?connect_timeout=3");
    let pairs = parsed(r"host=::1,db port = 5433, user=ada password='p w\'' dbname=my\ shop connect_timeout=3");
    assert_eq!(url.config, pairs.config);
    assert_eq!(url.config.get_password(), Some(&b"p w'"[..]));
    assert_eq!(url.config.get_ports(), [5433, 5432]);
    assert_eq!(url.config.get_application_name(), Some("querygate"));
}

#[test]
fn bare_punctuation_stays_in_its_part() {
    assert_eq!(parsed("postgres://ada:a@b?c#d:e@db/shop").config.get_password(), Some(&b"a@b?c#d:e"[..]));
    assert_eq!(parsed("postgres://db?user=ada@example").config.get_user(), Some("ada@example"));
}

#[test]
fn a_socket_never_uses_tls() {
    for dsn in ["postgres:///shop?host=/run/pg&sslmode=require", "postgres://%2Frun%2Fpg/shop", "host=/run/pg"] {
        assert_eq!(parsed(dsn).ssl_modes, [SslMode::Disable], "{dsn}");
    }
}

#[test]
fn a_root_certificate_turns_verification_on() {
    let file = Roots::File("/etc/gateway/ca.pem".into());
    assert_eq!(parsed("host=db sslmode=require sslrootcert=ca.pem").verification, Verification::Authority(file));
    assert_eq!(parsed("host=db sslrootcert=system").verification, Verification::Full(Roots::System));
    assert!(refusal("host=db sslrootcert=system sslmode=require").contains("verify-full"));
}

#[test]
fn mistakes_are_named_without_the_password() {
    for (dsn, cause) in [
        ("postgres://ada:hunter/2@db/shop", "%2F"),
        ("postgres://ada:12/hunter@db/shop", "%2F"),
        ("host=db password=my hunter", "key=value"),
        ("host=db password=my hunter=2", "unknown option"),
        ("host=db password='hunter", "closing"),
        ("host=db password=hunter ssl_mode=require", "did you mean sslmode"),
        ("host=db password=hunter sslmode=on", "verify-full"),
        ("mysql://ada:hunter@db/shop", "postgres://"),
    ] {
        let message = refusal(dsn);
        assert!(message.contains(cause) && !message.contains("hunter"), "{dsn}: {message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_dsn_panics_or_is_quoted(dsn in r"(postgres://)?(hunter|host=|port=|password=|%ff|[@:/?&=,' \\\[\]%é0-9]|\PC){0,16}") {
        if let Err(error) = parse(&dsn, Path::new("/")) {
            prop_assert!(!error.message.contains("hunter"));
        }
    }

    #[test]
    fn any_password_survives_both_forms(password in r"\PC{1,12}") {
        let escaped = percent_encoding::utf8_percent_encode(&password, percent_encoding::NON_ALPHANUMERIC);
        let quoted = password.replace('\\', r"\\").replace('\'', r"\'");
        for dsn in [format!("postgres://ada:{escaped}@db"), format!("host=db password='{quoted}'")] {
            let config = parsed(&dsn).config;
            prop_assert_eq!(config.get_password(), Some(password.as_bytes()));
        }
    }
}
