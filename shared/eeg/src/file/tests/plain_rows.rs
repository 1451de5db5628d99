//! Plain rows are read by the batch, and all others one by one. The two ways must agree.

use fastrand::Rng;

use super::*;

/// A table with all that ends a batch: labels that change, lost rows, pauses, and cells and lines that are not plain.
fn restless_table(rng: &mut Rng) -> String {
    let headers = ["time,C3,C4", "n,time (ms),C3 (mV),note,C4,label", "note,label,C3,sample,C4", "C3,time,marker,C4"];
    let (header, oddness) = (rng.choice(headers).unwrap(), rng.choice([3, 30, 3000]).unwrap());
    let (mut text, mut count, mut label) = (format!("%Sample Rate = 250 Hz\n{header}\n"), 0, "rest");
    for row in 0..3000 {
        let mut is_odd = || row > 200 && rng.u32(..oddness) == 0;
        let [skips, relabels, has_odd_cell, has_odd_line] = [(); 4].map(|()| is_odd());
        count += if skips && oddness > 3 { rng.choice([2, 3, 200]).unwrap() } else { 1 };
        label = if relabels { rng.choice(["rest", "go", "", "0", "\"a,b\""]).unwrap() } else { label };
        let cells = header.split(',').map(|name| match name {
            "n" | "sample" => (count % 256).to_string(),
            "time" => format!("{:.3}", f64::from(count) * 0.004),
            "time (ms)" => (1_553_461_706_976 + 4 * u64::from(count as u32)).to_string(),
            "label" | "marker" => label.into(),
            "note" if has_odd_cell => rng.choice(["#x", "\"y\nz\"", ""]).unwrap().into(),
            "note" => "x".into(),
            _ if has_odd_cell => rng.choice(["", "nan", "1e2", "+7", "\"3\"", "-.5", "inf"]).unwrap().into(),
            _ => format!("{:.*}", rng.usize(..18), 200.0 * rng.f64() - 100.0),
        });
        text += &(cells.collect::<Vec<_>>().join(",") + "\n");
        if has_odd_line {
            text += &format!("{}\n", rng.choice(["", ",,", "# a,b,c", header]).unwrap());
        }
    }
    text
}

#[test]
fn a_table_reads_the_same_by_the_batch_as_row_by_row() {
    let mut opened = 0;
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut text = restless_table(rng).replace(',', rng.choice([",", ", ", ";", "\t", " "]).unwrap());
        if seed % 5 == 0 {
            text.insert_str(text.len() / 2, rng.choice(["oops", "\n", ",1,2,3,4"]).unwrap());
        }
        if text.contains([';', '\t']) && rng.bool() {
            text = text.replace('.', ",");
        }
        // A row that ends in a lone CR is never plain.
        let [careful, unix, windows] = ["\r", "\n", "\r\n"].map(|ending| {
            let read = read_with(&[("file", text.replace('\n', ending).as_bytes())], &Options::default());
            let without_folder =
                |told: String| told.split(": ").filter(|part| !part.contains("/file")).collect::<String>();
            read.map(|read| (format!("{:?}", read.recording), without_folder(read.notices)))
                .map_err(|error| without_folder(error.to_string()))
        });
        assert!(careful == unix && careful == windows, "seed {seed}");
        opened += usize::from(careful.is_ok());
    }
    assert!((20..40).contains(&opened), "most tables must be read, and some refused: {opened}");
}
