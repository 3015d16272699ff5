//! Querygate's own template syntax. The input is the template.

use super::rendering::{ENGINES, assert_in_source, check_template};
use crate::template::{Variables, check_fragment, parse};

pub fn check(input: &[u8]) {
    let Ok(source) = str::from_utf8(input) else { return };
    for engine in ENGINES {
        let (mut variables, mut faults) = (Variables::default(), Vec::new());
        match parse(source, engine, &mut variables, &mut faults) {
            Ok(template) => check_template(source, &template, &variables),
            Err(error) => faults.push(error),
        }
        faults.extend(check_fragment(source, engine).err());
        for fault in faults {
            assert_in_source(source, &fault.range, &fault.message);
        }
    }
}
