//! Maps of two parameters, and the units of axes.

use super::{refusal, report};
use crate::support::bench::*;

/// A grid whose count is `a` × `b`, in light of one photon a microsecond.
fn grid(a: &str) -> Folder {
    let folder = Folder::with(&[("a.seq", "param a = 1 us\nparam b = 1\ncount(n, a * b)")]);
    folder
        .pulser(&format!("run a.seq --scan a={a} --scan b=1:8:8 --sim generator=1us --out out"))
        .ok();
    folder
}

/// The fills of a picture's rectangles, but for its background.
fn cells(svg: &str) -> Vec<&str> {
    svg.split("<rect").skip(2).map(|rest| &rest.split_once("fill=\"").unwrap().1[..7]).collect()
}

#[test]
fn a_grid_is_a_map_with_either_parameter_along_x() {
    let folder = grid("0.001ms:0.009ms:9");
    let svg = folder.read("out/scan.svg");
    assert!(svg.contains("a (ms)") && svg.contains("mean photons"));
    assert_eq!((cells(&svg).len(), cells(&svg)[0], cells(&svg)[71]), (72, "#440154", "#FDE725"));

    let text = folder.pulser("stats counts out --threshold 40").ok().stdout;
    let row = |text: &str, name: &str| {
        text.lines().find(|line| line.trim().starts_with(name)).unwrap().trim().to_owned()
    };
    assert_eq!(row(&text, "0.007 ms"), format!("0.007 ms  {}{}", "▁".repeat(20), "█".repeat(12)));
    let text =
        folder.pulser("stats counts out --threshold 40 --along a --plot turned.png").ok().stdout;
    assert_eq!(row(&text, "7 "), format!("7  {}{}", "▁".repeat(20), "█".repeat(16)));
    assert!(
        std::fs::read(folder.path("turned.png")).unwrap().starts_with(b"\x89PNG")
            && !text.contains('\x1b')
    );

    let turned = report(&folder, "counts out --along a --fit line");
    assert_eq!(
        (&turned["axes"][1]["name"], turned["fits"].as_array().unwrap().len()),
        (&"a".into(), 8)
    );
    assert!(refusal(&folder, "counts out --along c").contains("`c` is not scanned"));
    assert!(report(&folder, "counts out --x a")["notes"].to_string().contains("--along"));
}

#[test]
fn a_few_curves_are_drawn_below_their_map() {
    let svg = grid("1us,2us,5us").read("out/scan.svg");
    assert!(
        cells(&svg).len() == 24 && svg.contains("a = 5 us") && svg.matches("<circle").count() == 24
    );
}

#[test]
fn an_axis_keeps_the_unit_that_was_typed() {
    let folder = Folder::with(&[
        ("a.seq", "param t = 1 us\nparallel { count(n, t); tag(t) }"),
        ("a.csv", "f (kHz),counts\n220000,1\n220001,2\n"),
    ]);
    let text =
        folder.pulser("run a.seq --scan t=40ns,2000us --sim generator=1us --out out").ok().stdout;
    assert!(text.contains("0.04 us") && folder.read("out/scan.svg").contains("t (us)"), "{text}");
    folder.pulser("rerun out --out again").ok();
    assert!(folder.read("again/scan.svg").contains("t (us)"));
    for (arguments, title) in [
        ("counts out", "t (us)"),
        ("counts a.csv --x f", "\nf (kHz)\n"),
        ("fit a.csv", "\nf (kHz)\n"),
        ("histogram out --to 2000us", "time (us)"),
        ("g2 out --max 5000ns", "lag (ns)"),
        ("spectrum out --to 2000kHz", "frequency (kHz)"),
    ] {
        folder.pulser(&format!("stats {arguments} --plot a.svg")).ok();
        assert!(folder.read("a.svg").contains(title), "{arguments}");
    }
}

#[test]
fn numbers_at_the_end_of_an_f64_are_drawn() {
    let folder = Folder::with(&[("a.csv", "t,counts\n2,1\n1e300,5\n")]);
    for arguments in ["counts a.csv --x t", "fit a.csv", "allan a.csv"] {
        folder.pulser(&format!("stats {arguments} --plot a.svg")).ok();
        assert!(folder.read("a.svg").contains("<circle"), "{arguments}");
    }
}

/// The number in the first attribute of this name.
fn attribute(element: &str, name: &str) -> f64 {
    element
        .split_once(&format!(" {name}=\""))
        .unwrap()
        .1
        .split('"')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_probability_axis_ends_at_1_and_the_legend_stands_above_the_plots() {
    let folder = grid("1us,2us,5us");
    folder.pulser("stats counts out --threshold 4 --fit line --plot a.svg").ok();
    let svg = folder.read("a.svg");
    let legend = svg
        .split("<text")
        .filter(|text| text.contains("\na = 5 us\n"))
        .map(|text| attribute(text, "y"));
    let map_top =
        svg.split("<rect").skip(2).map(|cell| attribute(cell, "y")).fold(f64::MAX, f64::min);
    assert!(legend.reduce(f64::max).unwrap() < map_top);

    folder.pulser("stats counts out --x b --threshold 4 --plot a.svg").ok();
    let svg = folder.read("a.svg");
    let highest =
        svg.split("<circle").skip(1).map(|dot| attribute(dot, "cy")).fold(f64::MAX, f64::min);
    let corners = svg
        .split(" points=\"")
        .skip(1)
        .flat_map(|line| line.split('"').next().unwrap().split_whitespace());
    let axis_top = corners
        .map(|corner| corner.split_once(',').unwrap().1.parse::<f64>().unwrap())
        .fold(f64::MAX, f64::min);
    assert!(
        (highest - axis_top).abs() <= 1.0,
        "a fraction of 1 is at {highest}, and the axis ends at {axis_top}"
    );
}
