//! What fits, and that loops stay loops.

use crate::support::bench::*;
use pulser_host::Unit;

fn words(text: &str) -> usize {
    program(text, &Unit::default()).words().len()
}

#[test]
fn all_8192_instructions_play_and_one_more_needs_deep_memory() {
    let text = |changes| {
        format!("for i in 0..{changes} {{ pulse(i - 2 * floor(i / 2), 40 ns) }}; delay(40 ns)")
    };
    assert_eq!(words(&text(8190)), 8192);
    let seen = play(&text(8190), &Unit::default());
    assert!(seen.edge_times(0) == (0..8190).map(|edge| edge * 40 * NS).collect::<Vec<_>>());
    assert!(
        !program(&text(8190), &Unit::default()).is_deep()
            && program(&text(8191), &Unit::default()).is_deep()
    );
    let error = try_program(&text(8191), &unit("deep_memory = false")).unwrap_err();
    assert!(error.contains("needs 8193 instructions, and there are 8192"), "{error}");
}

#[test]
fn all_4096_entries_play_and_one_more_is_refused() {
    let text =
        |tones| format!("for i in 0..{tones} {{ tone(dds9, 320 ns, 1 MHz + i * 1 kHz, 0 dBm) }}");
    assert_eq!(program(&text(4093), &Unit::default()).tables()[0].words().len(), 4096);
    let expected: Vec<_> = (0..4093).map(|i| (i * 320 * NS, 1e6 + i as f64 * 1e3)).collect();
    matches(&play(&text(4093), &Unit::default()).frequencies(9), &expected, HERTZ).unwrap();
    let error = try_program(&text(4094), &Unit::default()).unwrap_err();
    assert!(error.contains("`dds9` is full: it needs 4097 entries"), "{error}");
}

#[test]
fn a_loop_of_ttl_changes_stores_its_body_once() {
    let long = "for i in 0..3500 { pulse(0, 40 ns); delay(80 ns) }";
    for text in [
        format!("repeat 2 {{ {long} }}"),
        format!("repeat 9 {{ {long} }}; delay(1 us); tone(dds0, 1 us, 80 MHz, 0 dBm)"),
        format!("pulse(1, 1 us); repeat 10 {{ {long}; pulse(2, 1 us) }}; delay(1 us)"),
        format!(
            "repeat 3 {{ pulse(1, 1 us); repeat 3 {{ pulse(2, 1 us); repeat 3 {{ delay(1 us); repeat 3 {{ {long}; pulse(3, 1 us) }} }} }} }}"
        ),
    ] {
        assert!(words(&text) < 7020, "{text}");
    }
}

#[test]
fn memory_does_not_grow_with_the_passes() {
    let pulse = "pulse(0, 1 us); delay(1 us)";
    let tone = "tone(dds0, 1 us, 80 MHz, 0 dBm); delay(2 us)";
    for text in [
        format!("repeat N {{ {pulse}; {tone}; count(n, 1 us) }}"),
        format!("parallel {{ repeat N {{ {pulse} }}; repeat N {{ {tone} }} }}"),
        format!(
            "parallel {{ repeat N {{ {tone} }}; tone(dds1, N * 2 us, 90 MHz, 0 dBm); count(n, N * 3 us) }}"
        ),
        format!(
            "repeat 9 {{ {pulse}; repeat 9 {{ {tone}; repeat 9 {{ {pulse}; repeat N {{ {tone}; {pulse} }} }} }} }}"
        ),
        "repeat N { pulse(0, 1 us) }".to_owned(),
    ] {
        let [few, many] = ["600", "600000000"].map(|passes| words(&text.replace('N', passes)));
        assert!(few < 400 && many < few + 20, "{few} and {many} words for {text}");
    }
}

#[test]
fn a_loop_may_make_2_to_the_32_less_1_passes() {
    let program = program(
        "repeat 4294967295 { tone(dds0, 1 us, 80 MHz, 0 dBm); delay(1 us) }",
        &Unit::default(),
    );
    assert_eq!(program.length().as_ps(), 4_294_967_295 * 2 * US);
    assert!(program.to_string().contains("4294967295 passes"));
}

#[test]
fn a_loop_that_is_too_long_to_copy_may_begin_as_a_count_ends() {
    let listing = |pulses: usize| {
        let body = format!("for i in 0..{pulses} {{ pulse(0, 40 ns); delay(40 ns) }}");
        let words =
            program(&format!("count(n, 1 us); repeat 3 {{ {body} }}"), &Unit::default()).words();
        // The last two go round and end the shot.
        (words.len() - 2 * pulses, words[..9].to_vec(), words[words.len() - 4..][..2].to_vec())
    };
    assert_eq!(listing(2_500_001), listing(10_000));
}
