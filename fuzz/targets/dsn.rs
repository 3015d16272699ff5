#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| querygate_fuzz::checks::dsn::check(input));
