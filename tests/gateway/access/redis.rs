//! Rate limits that instances share.

use std::net::TcpListener;
use std::process::Command;

use super::kit::*;
use super::limits::{LIMITED, standing};
use crate::support::*;

const PASSWORD: &str = "private-redis-password";
const DOWN: &str = "Redis is unavailable";

struct Redis {
    process: Process,
    port: u16,
}

impl Redis {
    fn start() -> Self {
        let free_port = || TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        (0..3).find_map(|_| Self::on(free_port())).expect("redis-server starts")
    }

    /// None if the port is taken.
    fn on(port: u16) -> Option<Self> {
        let mut command = Command::new("redis-server");
        command.args(["--bind", "127.0.0.1", "--port", &port.to_string(), "--save", "", "--requirepass", PASSWORD]);
        let mut process = Process::spawn(&mut command, "KILL");
        eventually(|| process.status().is_some() || process.stdout().contains("Ready to accept"));
        process.status().is_none().then_some(Self { process, port })
    }

    fn url(&self) -> String {
        format!("redis://:{PASSWORD}@127.0.0.1:{}", self.port)
    }

    fn gateways(&self) -> [Gateway; 2] {
        let top = format!("{JWT}\nserver: {{redis: '{}'}}\nrate_limit: {{requests: 20, per: 1h}}", self.url());
        [project(&top).serve(), project(&top).serve()]
    }
}

/// Waits until each gateway sees what the other counted.
fn wait_until_shared(gateways: &[Gateway; 2], round: &str) {
    let mut attempt = 0;
    eventually(|| {
        attempt += 1;
        let token = bearer(json!({"sub": format!("{round} {attempt}")}));
        gateways.each_ref().map(|gateway| standing(&get_as(gateway, OPEN, &token)).2) == [19, 18]
    });
}

#[test]
fn two_gateways_spend_one_limit() {
    let redis = Redis::start();
    let gateways = redis.gateways();
    wait_until_shared(&gateways, "start");
    let seen = [0, 1, 0].map(|index| standing(&gateways[index].get(LIMITED)));
    assert_eq!(seen, [(200, 2, 1), (200, 2, 0), (429, 2, 0)]);
    assert_eq!(standing(&gateways[1].get(OPEN)), (200, 20, 17));

    let token = bearer(json!({"sub": "a long name ".repeat(100)}));
    let passed: usize = std::thread::scope(|scope| {
        let burst = |index: usize| (0..10).filter(|_| get_as(&gateways[index], OPEN, &token).status == 200).count();
        [0, 1, 0, 1].map(|index| scope.spawn(move || burst(index))).map(|thread| thread.join().unwrap()).iter().sum()
    });
    assert_eq!(passed, 20);

    let mut connection = ::redis::Client::open(redis.url()).unwrap().get_connection().unwrap();
    let keys: Vec<String> = ::redis::cmd("KEYS").arg("*").query(&mut connection).unwrap();
    assert!(keys.len() >= 3);
    for key in keys {
        let seconds: i64 = ::redis::cmd("TTL").arg(&key).query(&mut connection).unwrap();
        assert!(key.len() == 48 && (1..=3600).contains(&seconds), "{key} lives {seconds}s");
    }
}

#[test]
fn each_gateway_counts_alone_while_redis_hangs_or_is_gone() {
    let redis = Redis::start();
    let gateways = redis.gateways();
    wait_until_shared(&gateways, "start");
    let counts_alone = |round: &str| {
        let token = bearer(json!({"sub": round}));
        for gateway in &gateways {
            let before = gateway.log().matches(DOWN).count();
            let seen = [(); 3].map(|()| standing(&get_as(gateway, LIMITED, &token)));
            assert_eq!(seen, [(200, 2, 1), (200, 2, 0), (429, 2, 0)]);
            eventually(|| gateway.log().matches(DOWN).count() == before + 1);
        }
    };
    redis.process.signal("STOP");
    counts_alone("hung");
    redis.process.signal("CONT");
    wait_until_shared(&gateways, "woken");

    let port = redis.port;
    drop(redis);
    counts_alone("gone");
    let _redis = Redis::on(port).expect("the port is still free");
    wait_until_shared(&gateways, "restarted");
    for gateway in &gateways {
        eventually(|| gateway.log().matches("Redis is back").count() == gateway.log().matches(DOWN).count());
        assert!(!gateway.log().contains(PASSWORD));
    }
}
