//! Text tables read alike however they were saved, and a bad cell is named.

use super::{refusal, report};
use crate::support::bench::*;
use serde_json::{Value, json};

fn histogram(bytes: impl AsRef<[u8]>, flags: &str) -> Ran {
    let folder = Folder::with(&[]);
    std::fs::write(folder.path("t.csv"), bytes).unwrap();
    folder.pulser(&format!("stats histogram t.csv --from 0s --to 4ms --bin 1ms --json {flags}"))
}

#[track_caller]
fn expect(bytes: impl AsRef<[u8]>, flags: &str) {
    assert_eq!(histogram(bytes, flags).ok().json()["counts"], json!([1, 0, 2, 1]));
}

#[test]
fn every_dialect_reads_alike() {
    let plain = "shot,time_ms\n0,0.5\n0,2.25\n1,2\n1,3.125\n";
    for table in [
        plain.to_owned(),
        plain.replace(',', "\t"),
        plain.replace(',', "  "),
        plain.replace(',', ", "),
        plain.replace(',', ";").replace('.', ","),
        plain.replace(',', "\t").replace('.', ","),
    ] {
        let titled =
            format!("Ion 2, run 17\n2026-03-04 12:30\n\n{}# end\n", table.replace('\n', "\n\n"));
        for text in [table, titled] {
            let text = text.replace('\n', "\r\n");
            expect(&text, "");
            expect(format!("\u{feff}{text}"), "");
            expect(
                format!("\u{feff}{text}")
                    .encode_utf16()
                    .flat_map(u16::to_le_bytes)
                    .collect::<Vec<_>>(),
                "",
            );
        }
    }
    for table in [
        "0.0005\n0.00225\n2e-3\n3.125E-03",
        "0,0005\n0,00225\n0,002\n0,003125\n",
        "# time (us)\n500\n2250\n2000\n3125\n",
        "time\nus\n500\n2250\n2000\n3125\n",
        "shot,Time\n,[us]\n0,500\n0,2250\n1,2000\n1,3125\n",
        "time,shot\nus,\n500,0\n2250,0\n2000,1\n3125,1\n",
        "shot\ttime\tnote\n\tus\t\n0\t500\ta\n0\t2250\tb\n1\t2000\tc\n1\t3125\td\n",
        "time_us;power;x\n;arb;\n500;1;1\n2250;1;1\n2000;1;1\n3125;1;1\n",
        "time_us,power\n(-),(arb)\n500,1\n2250,1\n2000,1\n3125,1\n",
        "\"time\n(us)\",note\n500,\"a\n\n# \"\"b\"\",\n7,c\"\n2250,\"\n\"\n2000,d\n3125,e\n",
        "A 2\" lens\n# \"a\ntime_us,note\n500,a\n2250,b\n# ,\"b\n2000,c\n3125,3\"\n",
        "t (x10 us)\n50\n225\n200\n312.5\n",
        "shot time (us)\n0 500\n0 2250\n1 2000\n1 3125\n",
        "Tags;;\nTime [ms];;\n0,5;;\n;;\n2,25;;\n2;;\n3,125;;\n",
        "sep=;\nnote;Time (µs)\na;500\nb c;2250\n;2000\nd;3125\n",
        "\"shot\",\"t/ms\"\n\"0\",\"0,5\"\n\"0\",\"2,25\"\n\"1\",\"2\"\n\"1\",\"3,125\"\n",
    ] {
        expect(table, "");
    }
    expect("0 50\n0 225\n1 200\n1 312\n", "--column 2 --time-unit 10us");
}

#[test]
fn a_comma_that_could_be_either_is_not_guessed() {
    let table = "0,5\n2,25\n2,1\n3,125\n";
    let ran = histogram(table, "--time-unit ms");
    assert!(ran.status == Some(2) && ran.stderr.contains("--decimal comma"), "{}", ran.stderr);
    expect(table, "--time-unit ms --decimal comma");
    expect(table, "--time-unit ms --decimal point --column 1");
    expect("0,500\n1,2250\n0,2000\n1,3125\n", "--time-unit us --column 2");
}

#[test]
fn a_bad_cell_is_named_by_line_and_column() {
    for (table, line, column) in [
        ("Title\n\nshot;time\n0;0,5\n0;abc\n1;2\n", 5, 2),
        ("shot,time\n0,1\n0,\n1,2\n", 3, 2),
        ("shot,time\n0,1x\n0,1\n1,2\n", 2, 2),
        ("shot,time\n0,1.5\n0,1,5\n1,2.5\n", 3, 3),
        ("shot;time\n0;0,5\n0;1.234\n1;2,5\n", 3, 2),
        ("note,time\n\"a\nb\",1\n\"c\nd\",x\ne,2\nf,3\n", 5, 2),
        ("1O\n2\n3\n", 1, 1),
        ("1\nnan\n3\n", 2, 1),
        ("#DIV/0!\n1\n3\n", 1, 1),
        ("shot,time\n0,\n1,\n", 2, 2),
        ("1\n1e12\n3\n", 2, 1),
    ] {
        let ran = histogram(table, "");
        let place = &ran.json()["error"]["places"][0];
        assert_eq!(
            (ran.status, &place["line"], &place["column"]),
            (Some(2), &line.into(), &column.into()),
            "{table}"
        );
        assert!(ran.stderr.contains(&format!("line {line}, column {column}")), "{}", ran.stderr);
    }
    let ran = Folder::with(&[("c.txt", "counts\n3\n2.5\n")]).pulser("stats counts c.txt");
    assert!(
        ran.stderr.contains("not a number of photons") && ran.stderr.contains("c.txt:3:1"),
        "{}",
        ran.stderr
    );
}

#[test]
fn the_best_heading_wins_and_is_named() {
    let text = Folder::with(&[("a.csv", "n,Counts (PMT)\n0,5\n1,6\n2,7\n")])
        .pulser("stats counts a.csv")
        .ok()
        .stdout;
    assert!(text.contains("mean 6,") && text.contains("from `Counts (PMT)`"), "{text}");
    let table = "channel,time (us) raw\n1,500\n2,2250\n1,2000\n2,3125\n";
    expect(table, "");
    assert!(
        histogram(table, "").json()["notes"]
            .to_string()
            .contains("all channels are taken together")
    );
}

#[test]
fn a_copy_of_counts_csv_reads_as_the_folder_does() {
    let folder =
        Folder::with(&[("a.seq", "param t = 1 us\ncount(first, 9 us); count(\"last, one\", t)")]);
    folder
        .pulser("run a.seq --scan t=10us:50us:5 --shuffle --shots 4 --sim generator=1us --out out")
        .ok();
    std::fs::write(
        folder.path("copy.csv"),
        folder.read("out/counts.csv").replace(',', ";").replace("last;", "last,").replace('.', ","),
    )
    .unwrap();
    let points = |arguments: &str| -> Vec<Value> {
        let report = folder.pulser(&format!("stats counts {arguments} --json")).ok().json();
        report["points"]
            .as_array()
            .unwrap()
            .iter()
            .map(|point| json!([point["point"], point["values"], point["mean"]]))
            .collect()
    };
    assert_eq!(
        (points("out")[4].clone(), points("out")),
        (json!([4, [5e-5], 50.0]), points("copy.csv"))
    );
    assert_eq!(points("out --name first --point 1"), [json!([1, [2e-5], 9.0])]);
}

#[test]
fn shots_come_from_a_column_in_any_order_or_from_steps_back_in_time() {
    let folder = Folder::with(&[
        ("mixed.csv", "shot,time\n1,3\n0,2\n1,1\n0,1\n"),
        ("bare.txt", "1\n2\n1\n3\n"),
    ]);
    for (file, guessed) in [("mixed.csv", false), ("bare.txt", true)] {
        let report =
            folder.pulser(&format!("stats g2 {file} --max 3s --bin 1s --json")).ok().json();
        assert_eq!(
            (&report["pairs"], report["notes"].to_string().contains("steps back in time")),
            (&json!([0, 1, 1]), guessed)
        );
    }
}

/// A dip at 47.2 with a width of 0.08, in rows that `row` writes.
fn dip(row: impl Fn(f64, f64) -> String) -> String {
    let xs = (0..21).map(|step| 47.0 + 0.02 * f64::from(step));
    xs.map(|x| row(x, (300.0 - 120.0 / (1.0 + ((x - 47.2) / 0.04).powi(2))).round())).collect()
}

#[track_caller]
fn expect_the_dip(folder: &Folder, arguments: &str, names: [&str; 2]) {
    let ours = report(folder, &format!("fit {arguments}"));
    let center = ours["fits"][0]["parameters"]["center"]["value"]
        .as_f64()
        .unwrap_or_else(|| panic!("{ours}"));
    assert!(
        (center - 47.2e6).abs() < 1e3
            && ours["axes"][0]["unit"] == "Hz"
            && ours["axes"][1]["unit"] == "",
        "{ours}"
    );
    assert_eq!([0, 1].map(|axis| ours["axes"][axis]["name"].clone()), names);
}

#[test]
fn a_data_vault_scan_has_the_labels_and_units_of_its_ini() {
    let ini = "[General]\r\ntitle = Spectrum\r\nindependent = 1\r\ndependent = 2\r\n\r\n[Independent 1]\r\nlabel = Probe frequency\r\nunits = MHz\r\n\r\n\
        [Dependent 1]\r\nlabel = Ion 0\r\nunits = Arb\r\ncategory = S state\r\n\r\n\
        [Dependent 2]\r\nLabel = Ion 1\r\nUnits = KiloCounts/sec\r\nCategory = S state\r\n\r\n[Parameter 1]\r\nlabel = x\r\ndata = 1\r\n";
    let rows = dip(|x, y| format!("{x:.2}, {y}, {y}\r\n"));
    let folder = Folder::with(&[
        ("a.csv", &rows),
        ("a.ini", ini),
        ("b.csv", &dip(|x, y| format!("{x:.2},{y}\n"))),
        ("b.ini", ini),
    ]);
    expect_the_dip(&folder, "a.csv --y 2", ["Probe frequency", "S state, Ion 0 (Arb)"]);
    let by_legend = folder.command("stats fit a.csv --x probe --y").arg("ion 1").output().unwrap();
    assert!(Ran::of(by_legend).ok().stdout.contains("Ion 1 (KiloCounts/sec)"));
    assert!(refusal(&folder, "fit a.csv").contains("3 `S state, Ion 1"));
    assert!(
        report(&folder, "fit b.csv")["notes"]
            .to_string()
            .contains("names 3 columns and the table has 2")
    );
}

#[test]
fn qudi_s_files_have_their_headings() {
    let rows = dip(|x, y| format!("{:.15e}\t{y:.15e}\n", x * 1e6));
    let old = "#Saved Data from the class odmr_logic on 24.12.2024 at 16h51m50s.\n#\n#Parameters:\n#===========\n#\n\
        #Start Frequencies (Hz): [47000000.0]\n#Clock (Hz): 200\n#\n#Data:\n#=====\n#frequency (Hz)\tSignal (counts/s)\t\n";
    let new = "# [General]\n# timestamp=2024-12-24T16:51:50\n# comments='# '\n# delimiter='\\t'\n# column_dtypes=float;;float\n\
        # column_headers='frequency (Hz);;Signal (counts/s)'\n# \n# [Metadata]\n# power (dbm)=-20.0\n# \n# ---- END HEADER ----\n";
    for header in [old, new] {
        expect_the_dip(
            &Folder::with(&[("a.dat", &format!("{header}{rows}"))]),
            "a.dat",
            ["frequency", "Signal (counts/s)"],
        );
    }
}

#[test]
fn a_fit_finds_its_two_columns_beside_remarks_and_in_either_order() {
    let table = format!("rate,F (MHZ),remark\n{}", dip(|x, y| format!("{y},{x},fine\n")));
    expect_the_dip(&Folder::with(&[("a.csv", &table)]), "a.csv", ["F", "rate"]);
}

#[test]
fn rows_that_an_open_quote_swallows_get_a_note() {
    let folder = Folder::with(&[("a.csv", "counts,note\n1,\"open\n2,b\n3,a lens of 2\"\n4,d\n")]);
    assert!(
        report(&folder, "counts a.csv")["notes"].to_string().contains("line 3 looks like a row")
    );
}
