//! The XML that Pyff's feedback controller reads, one document per datagram.

/// Where Pyff's feedbacks look for the classifier's output.
pub const VARIABLE: &str = "cl_output";

/// A control signal that sets one variable, to a float or else to a list. Its name holds nothing that XML would read.
pub fn control_signal(variable: &str, values: &[f64]) -> String {
    let element = match values {
        [value] => format!(r#"<f name="{variable}" value="{value:?}"/>"#),
        _ => {
            let items: String = values.iter().map(|value| format!(r#"<f value="{value:?}"/>"#)).collect();
            format!(r#"<list name="{variable}">{items}</list>"#)
        }
    };
    let declaration = r#"<?xml version="1.0" encoding="utf-8"?>"#;
    format!(r#"{declaration}<bci-signal version="1.0"><control-signal>{element}</control-signal></bci-signal>"#)
}
