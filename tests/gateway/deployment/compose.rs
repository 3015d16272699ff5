//! The Compose file and the image, as far as they can be tried with no container engine.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::Account;
use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const DOCKERFILE: &str = include_str!("../../../Dockerfile");

fn services() -> Value {
    serde_yaml::from_str::<Value>(include_str!("../../../docker-compose.yml")).unwrap()["services"].take()
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().map(|item| item.as_str().unwrap())
}

/// The JSON array that ends one of the Dockerfile's instructions.
fn instruction(name: &str) -> Value {
    let line = DOCKERFILE.lines().find(|line| line.starts_with(name)).unwrap();
    serde_json::from_str(&line[line.find('[').unwrap()..]).unwrap()
}

/// Stands in for the containers' file systems, with every volume at its place below one folder.
struct Containers(Project);

impl Containers {
    fn mount(services: &Value) -> Self {
        let containers = Self(Project::new());
        for volume in services.as_object().unwrap().values().flat_map(|service| texts(&service["volumes"])) {
            let [source, target, ..] = volume.split(':').collect::<Vec<_>>()[..] else { panic!("{volume}") };
            fs::create_dir_all(containers.local(target)).unwrap();
            if source.starts_with("./") {
                let source = Path::new(ROOT).join(source).join(".");
                assert!(
                    Command::new("cp").arg("-R").arg(source).arg(containers.local(target)).status().unwrap().success()
                );
            }
        }
        containers
    }

    /// Moves an absolute path into the folder, and leaves other text alone.
    fn local(&self, text: &str) -> String {
        text.strip_prefix('/').map_or(text.to_owned(), |path| self.0.path(path).display().to_string())
    }

    fn run(&self, service: &Value) {
        let words: Vec<_> = texts(&service["command"]).map(|word| self.local(word)).collect();
        assert!(Command::new(&words[0]).args(&words[1..]).status().unwrap().success());
    }

    fn read(&self, path: &Value) -> String {
        fs::read_to_string(self.local(path.as_str().unwrap())).unwrap()
    }
}

#[test]
fn docker_compose_accepts_the_file() {
    let validate = |words: &[&str]| {
        Command::new(words[0]).args(&words[1..]).args(["config", "--quiet"]).current_dir(ROOT).output()
    };
    let output = validate(&["docker-compose"]).or_else(|_| validate(&["docker", "compose"]));
    let output = output.expect("docker-compose is installed, as scripts/test does it; it needs no engine");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn no_password_ships_and_no_port_leaves_the_machine() {
    for (name, service) in services().as_object().unwrap() {
        assert!(texts(&service["ports"]).all(|port| port.starts_with("127.0.0.1:")), "{name}");
        let mut variables = service["environment"].as_object().into_iter().flatten();
        assert!(variables.all(|(variable, _)| !variable.ends_with("PASSWORD")), "{name}");
    }
}

#[test]
fn passwords_are_random_and_outlast_a_restart() {
    let services = services();
    let password = |containers: &Containers| {
        containers.run(&services["passwords"]);
        containers.read(&services["mysql"]["environment"]["MYSQL_ROOT_PASSWORD_FILE"])
    };
    let containers = Containers::mount(&services);
    let first = password(&containers);
    assert_eq!(first.len(), 48);
    assert_eq!(password(&containers), first);
    assert_ne!(password(&Containers::mount(&services)), first);
}

/// The package is built by tests/install.sh, which thereby shows that the image's build has all it needs.
#[test]
fn the_image_is_built_from_the_files_of_the_package() {
    let include = include_str!("../../../Cargo.toml").lines().find_map(|line| line.strip_prefix("include = "));
    let packaged: Value = serde_json::from_str(include.unwrap()).unwrap();
    let admitted = include_str!("../../../.dockerignore").lines().filter_map(|line| line.strip_prefix('!'));
    assert_eq!(admitted.collect::<Vec<_>>(), texts(&packaged).map(|path| &path[1..]).collect::<Vec<_>>());
}

#[test]
fn its_config_serves_the_bookshop_on_three_engines() {
    let services = services();
    let containers = Containers::mount(&services);
    containers.run(&services["passwords"]);
    let variables = services["gateway"]["environment"].as_object().unwrap();
    let mut project = variables.iter().fold(containers.0.clone(), |project, (name, value)| {
        project.env(name, containers.local(value.as_str().unwrap()))
    });

    // Only the address, the account's name and the database's name differ from the containers'.
    let (postgres, mysql) = (Database::postgres(), Database::mysql());
    let mut accounts = Vec::new();
    for (db, database) in [(&postgres, "POSTGRES_DB"), (&mysql, "MYSQL_DATABASE")] {
        let server = &services[db.engine.name()]["environment"];
        let [host, user, password] =
            ["HOST", "USER", "PASSWORD_FILE"].map(|name| format!("{}_{name}", db.engine.name().to_uppercase()));
        assert_eq!([&variables[&user], &variables[database]], [&server[&user], &server[database]]);
        assert_eq!(variables[&host], db.engine.pick("", "postgres:5432", "mysql:3306"));
        let account = Account::new(db, &containers.read(&server[&password]));
        project = project.env(&host, account.address()).env(&user, &account.name).env(database, &db.name);
        accounts.push(account);
    }

    let gateway = project.serve();
    assert!(!gateway.log().contains("warning:"), "{}", gateway.log());
    for db in ["sqlite", "postgres", "mysql"] {
        assert_eq!(gateway.get(&format!("/query/{db}/books/search?title=%25sea%25")).column("id"), json!([5, 7, 10]));
        let book = json!({"title": db, "author_id": 1, "price": 8.25});
        assert_eq!(gateway.post(&format!("/command/{db}/books/add"), book).result()["lastInsertId"], 12);
        assert_eq!(gateway.get(&format!("/query/{db}/books/get?id=12")).result()["title"], db);
        assert_eq!(gateway.get(&format!("/api/{db}/book/12")).json()["title"], db);
        assert_eq!(gateway.get(&format!("/meta/{db}")).result()["engine"], db);
    }
    assert!(project.path("data/shop.db").exists());

    let health_check = instruction("HEALTHCHECK");
    let port = gateway.address.rsplit(':').next().unwrap();
    project.run(&texts(&health_check).skip(1).chain(["--port", port]).collect::<Vec<_>>()).succeeds();
    project.run(&texts(&instruction("CMD")).chain(["--help"]).collect::<Vec<_>>()).succeeds();
}
