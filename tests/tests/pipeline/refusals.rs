//! A wrong description is refused before anything starts, with file, line and cure.

use mi_core::pipeline::{Description, Inputs, Pipeline, Stages};
use mi_tests::fail;
use serde_json::{Value, json};

use crate::Lab;

#[test]
fn each_mistake_has_its_line_and_its_cure() {
    let lab = Lab::new();
    for (old, new, cure) in [
        ("interval_ms", "intervall_ms", "did you mean `interval_ms`?"),
        ("order = 5", "oder = 5", "did you mean `order`?"),
        ("[[control]]", "[[controll]]", "did you mean `control`?"),
        ("[[control]]", "[control]", "head each one [[control]]"),
        (r#""variance""#, r#""varaince""#, "did you mean `variance`?"),
        ("bias = 2", "features = ['powr']", "no feature is named `powr`; did you mean `power`?"),
        ("[-0.5, -0.5]", "[1, 2, 3]", "there are 3 for 2 feature values"),
        ("[-500, 0]", "[-12000, 0]", "raise that buffer_ms"),
        ("[10, 14]", "[10, 140]", "not below Nyquist, which is 125 Hz"),
        ("order = 5", "order = 'five'", "give a whole number"),
        (r#""C4""#, r#""Oz""#, "no channel Oz"),
        ("bias = 2", "bias = = 2", "not TOML"),
        ("bias = 2", "bias = nan", "give a finite number"),
        ("version = 1", "version = 2", "update it"),
    ] {
        lab.vary("rhythm.toml", "wrong.toml", old, new);
        let line = 1 + lab.read("rhythm.toml").lines().position(|line| line.contains(old)).unwrap();
        for flag in ["--check", "--fast"] {
            let message = fail(&mut lab.command(&format!("mi-core --pipeline wrong.toml {flag}")), 1);
            assert!(message.contains(&format!("wrong.toml:{line}: ")) && message.contains(cure), "{new}: {message}");
        }
    }
}

#[test]
fn check_prints_rates_and_sizes_with_no_headset_and_no_weights() {
    let lab = Lab::new();
    lab.vary("erp.toml", "erp.toml", "channels =", "from = 'cyton:/no/such/port'\nrate_hz = 256\nchannels =");
    let wiring = lab.run("mi-core --pipeline erp.toml --check");
    for fact in ["4 channels at 256 Hz", "(256 samples) > baseline > means: 20 values", "not fitted", "on markers 1, 2"]
    {
        assert!(wiring.contains(fact), "{wiring}");
    }
    lab.vary("rhythm.toml", "blank.toml", "weights =", "# weights =");
    assert!(fail(&mut lab.command("mi-core --pipeline blank.toml"), 1).contains("mi-train --pipeline blank.toml"));
}

#[test]
fn no_value_in_any_place_makes_it_panic() {
    let lab = Lab::new();
    let odd =
        [json!(0), json!(-1), json!(1e300), json!(1e-300), json!(""), json!([]), json!({}), json!([[]]), json!(true)];
    let mut texts =
        vec![lab.read("hybrid.toml").replace("from =", "# from =").replace("Fp1", "C3").replace("Fp2", "Cz")];
    texts.push(
        lab.read("erp.toml")
            .replace("channels =", "# =")
            .replace("classes =", &format!("weights = {:?}\n# =", [1; 20])),
    );
    let (mut ran, mut refused) = (0, 0);
    for text in texts {
        let original = Description::parse(&text, "a.toml").unwrap();
        for (pointer, value) in
            pointers(&original.content, "").iter().flat_map(|at| odd.iter().map(move |own| (at, own)))
        {
            let mut changed = original.clone();
            *changed.content.pointer_mut(pointer).unwrap() = value.clone();
            let outcome =
                Description::parse(&format!("{changed}\n[quit]\nafter_s = 1.1"), "a.toml").and_then(|description| {
                    let sources = Inputs::default().open(&description)?;
                    Pipeline::new(&description, &Stages::default(), &sources)?.replay(sources, drop)
                });
            match outcome {
                Ok(()) => ran += 1,
                Err(error) if error.to_string().starts_with("a.toml:") => refused += 1,
                Err(error) => panic!("{pointer} = {value}: {error}"),
            }
        }
    }
    assert!(ran > 50 && refused > 500, "{ran} ran and {refused} were refused");
}

fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(items) => {
            items.iter().take(2).enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        Value::Object(table) => table.iter().map(|(key, item)| (key.clone(), item)).collect(),
        _ => Vec::new(),
    };
    let below = |(key, child)| [vec![format!("{at}/{key}")], pointers(child, &format!("{at}/{key}"))].concat();
    children.into_iter().flat_map(below).collect()
}
