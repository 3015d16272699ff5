//! pREST's scripts. The input is the script.

use super::rendering::{ENGINES, assert_in_source, check_template};
use crate::template::{Operand, Scope, Variables, parse_prest};

pub fn check(input: &[u8]) {
    let Ok(source) = str::from_utf8(input) else { return };
    for engine in ENGINES {
        let mut variables = Variables::default();
        match parse_prest(source, engine, &mut variables) {
            Ok(template) => {
                check_template(source, &template, &variables);
                evaluate_formulas(&variables);
            }
            Err(error) => assert_in_source(source, &error.range, &error.message),
        }
    }
}

fn evaluate_formulas(variables: &Variables) {
    let operands = [Operand::Text(i64::MAX.to_string()), Operand::Absent, Operand::List(vec!["é,1".into()])];
    let scope = Scope { variable: &|id| operands[id % operands.len()].clone(), item: Some((1, "item")) };
    for formula in (0..variables.names().len()).filter_map(|id| variables.formula(id)) {
        let reads_only_names = formula.variables().into_iter().all(|id| variables.formula(id).is_none());
        assert!(reads_only_names, "{formula:?} reads another formula");
        let _ = formula.evaluate(scope);
    }
}
