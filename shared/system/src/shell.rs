//! Text for a command that a person will paste into their shell.

/// One word. A Unix shell gets it bare if it has only letters, digits and `plain` punctuation.
pub fn word(text: &str, plain: &str) -> String {
    if cfg!(windows) { windows_word(text) } else { unix_word(text, plain) }
}

fn is_plain(text: &str, plain: &str) -> bool {
    text.chars().all(|letter| letter.is_alphanumeric() || plain.contains(letter))
}

fn unix_word(text: &str, plain: &str) -> String {
    if is_plain(text, plain) { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// For PowerShell. Double quotes suit `cmd` too, which keeps a backtick and expands `%NAME%`.
fn windows_word(text: &str) -> String {
    let escape = |letter: char| match letter {
        '"' => "\"\"".into(),
        // PowerShell takes curly quotes for straight ones.
        '$' | '`' | '“' | '”' | '„' => format!("`{letter}"),
        _ => letter.to_string(),
    };
    if is_plain(text, r"_-.:/\") { text.into() } else { format!("\"{}\"", String::from_iter(text.chars().map(escape))) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_one_word() {
        assert_eq!(unix_word("Ann's $1", "-"), r"'Ann'\''s $1'");
        assert_eq!(windows_word(r"C:\data\a.csv"), r"C:\data\a.csv");
        assert_eq!(windows_word("C3,Cz"), r#""C3,Cz""#);
        assert_eq!(windows_word(r#"Ann's "$(x)" & ”"#), r#""Ann's ""`$(x)"" & `”""#);
    }
}
