//! Guesses from its name whether a column holds a secret. Hiding too much is the cheaper mistake.

use heck::ToSnakeCase;

use crate::sql::{SqlType, TableColumn};

/// These count anywhere in a name, with its separators dropped.
const FRAGMENTS: &str = "password passwd passphrase passcode credential token apikey accesskey privatekey secretkey \
    signingkey encryptionkey sessionkey sessiondata authkey licensekey resetcode recoverycode backupcode \
    verificationcode securitycode securityanswer securitystamp cardnumber creditcard socialsecurity";

/// These count only as whole words, since they are part of `secretary`, `passenger` or `shipping`.
const WORDS: &str = "secret pass pw pwd pin salt hash hashed digest encrypted otp totp jwt cookie ssn cvv cvc";

pub fn looks_secret(column: &TableColumn) -> bool {
    // `password_changed_at` and `has_token` only tell of a secret.
    let can_hold_one =
        !matches!(column.ty, SqlType::Boolean | SqlType::Date | SqlType::Timestamp | SqlType::TimestampTz);
    let name = column.name.to_snake_case();
    let is_reference = matches!(column.ty, SqlType::Integer { .. }) && name.ends_with("_id");
    let joined = name.replace('_', "");
    let is_word = |word: &str| {
        let word = word.trim_end_matches(|last: char| last.is_ascii_digit());
        WORDS.split(' ').any(|known| word == known || word.strip_suffix('s') == Some(known))
    };
    let has_fragment = FRAGMENTS.split(' ').any(|fragment| joined.contains(fragment)) || joined.ends_with("secret");
    can_hold_one && !is_reference && (has_fragment || name.split('_').any(is_word))
}
