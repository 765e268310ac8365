//! The values that `SKUA_LOW_LATENCY` may have. `scheduling` checks what they do.

use skua::Pool;

use support::child::with_low_latency_variable;
use support::*;

#[test]
fn anything_but_0_or_1_is_an_error_that_quotes_it_unless_the_builder_has_chosen() {
    for value in ["2", "true", "0 1"] {
        with_low_latency_variable(value, move || {
            let error = Pool::new().unwrap_err().to_string();
            assert_mentions(&error, &["SKUA_LOW_LATENCY", value, "0 or 1"]);
            workers(1).low_latency(false).build().unwrap();
        });
    }
}
