//! Guesses from its name whether a column or a table holds secrets. Hiding too much is the cheaper mistake.

use heck::ToSnakeCase;

use crate::sql::{SqlType, Table, TableColumn};

/// These count anywhere in a name, with its separators dropped.
const FRAGMENTS: &str = "password passwd passphrase passcode passhash pwhash pwd credential token apikey accesskey \
    privatekey privkey privatepem signingkey encryptionkey masterkey sshkey sessionkey sessiondata sessionid authkey \
    authcode authorization licensekey resetcode recoverycode backupcode verificationcode confirmationcode \
    activationcode securitycode securityanswer securitystamp mfaseed mfacode otpseed otpcode 2faseed seedphrase \
    connectionstring connstr databaseurl cardnumber creditcard socialsecurity";

/// These count only as whole words, since they are part of `passenger` or `shipping`.
const WORDS: &str = "pass pw pin salt hash hashed digest encrypted otp totp mfa jwt cookie pem dsn ssn cvv cvc";

pub fn looks_secret(column: &TableColumn) -> bool {
    // `password_changed_at` and `has_token` only tell of a secret.
    let can_hold_one =
        !matches!(column.ty, SqlType::Boolean | SqlType::Date | SqlType::Timestamp | SqlType::TimestampTz);
    let name = column.name.to_snake_case();
    let is_reference = matches!(column.ty, SqlType::Integer { .. }) && name.ends_with("_id");
    can_hold_one && !is_reference && names_a_secret(&name)
}

/// In such a table, the secret is often in a column as plain as `id`, `key` or `value`.
pub fn holds_secrets(table: &Table) -> bool {
    let name = table.name.to_snake_case();
    names_a_secret(&name) || name.trim_end_matches('s').ends_with("session")
}

/// `name` is in snake case.
fn names_a_secret(name: &str) -> bool {
    let joined = name.replace('_', "");
    let is_word = |word: &str| {
        let word = word.trim_end_matches(|last: char| last.is_ascii_digit());
        let says_secret = word.contains("secret") && !word.contains("secretar");
        says_secret || WORDS.split(' ').any(|known| word == known || word.strip_suffix('s') == Some(known))
    };
    FRAGMENTS.split(' ').any(|fragment| joined.contains(fragment)) || name.split('_').any(is_word)
}
