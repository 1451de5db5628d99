//! A description as a tree of values, with errors that name the file and the line of a key.

use std::{
    fmt,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use mi_eeg::{Error, ErrorKind, Result};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use serde_path_to_error::Segment;

use crate::{
    sections::{Names, Sections},
    text::{self, Lines},
};

/// More than any description holds, so that a recording named by mistake is not read whole.
const LARGEST_BYTES: u64 = 16 << 20;

/// The sections of which there can be any number, each with a name.
const NAMED_SECTIONS: [&str; 7] = ["source", "signal", "feature", "classifier", "adaptation", "control", "feedback"];
const SINGLE_SECTIONS: [&str; 4] = ["markers", "log", "quit", "scores"];

/// A described pipeline. It prints as TOML.
#[derive(Debug, Clone)]
pub struct Description {
    /// The file's tables as a tree, which a program may edit.
    pub content: Value,
    path: PathBuf,
    lines: Lines,
}

/// One table of a description: a section, or the settings of a stage.
#[derive(Debug, Clone)]
pub struct Table<'a> {
    description: &'a Description,
    pointer: String,
    value: &'a Value,
}

impl Description {
    /// The version of the format that this build reads and writes.
    pub const VERSION: u64 = 1;

    /// Reads a file, and checks its sections, keys and names.
    ///
    /// # Errors
    /// If it cannot be read, or is no description. The message has the line and the cure.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let read = File::open(path).and_then(|file| file.take(LARGEST_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| Error::io(path, &error))?;
        let cure = "this is not a description; save it as UTF-8 text, or name a model in a signal of one";
        Self::parse(str::from_utf8(&bytes).map_err(|_| Error::in_file(path, cure))?, path)
    }

    /// Like [`Self::load`], for the text of a file.
    ///
    /// # Errors
    /// If the text is no description. The message names `path`.
    pub fn parse(text: &str, path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let (content, lines) = text::parse(text)
            .map_err(|(line, flaw)| Error::of(ErrorKind::Format, format!("{}:{line}: {flaw}", path.display())))?;
        let description = Self { content, path, lines };
        description.sections()?;
        description.check_names()?;
        Ok(description)
    }

    /// A description that a program has made.
    pub fn new(content: Value) -> Self {
        Self { content, path: "the description".into(), lines: Lines::new() }
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The tables of a section such as `signal`, in order.
    pub fn all(&self, section: &str) -> Vec<Table<'_>> {
        self.root().items(section)
    }

    /// The table of a section such as `quit`. One that is absent has no keys.
    pub fn one(&self, section: &str) -> Table<'_> {
        Table { description: self, pointer: format!("/{section}"), value: &self.content[section] }
    }

    pub(crate) fn root(&self) -> Table<'_> {
        Table { description: self, pointer: String::new(), value: &self.content }
    }

    /// Deserialises the content. Fails on an unknown key, a wrong type or another version.
    #[doc(hidden)]
    pub fn sections(&self) -> Result<Sections> {
        let root = self.root();
        let version = root.get("version")?.unwrap_or(Self::VERSION);
        root.ensure(version == Self::VERSION, "version", "this program reads version 1 only; update it")?;
        for section in SINGLE_SECTIONS.into_iter().filter(|section| root.has(section)) {
            root.ensure(self.content[section].is_object(), section, format!("head it [{section}]"))?;
        }
        for section in NAMED_SECTIONS.into_iter().filter(|section| root.has(section)) {
            let is_list = self.content[section].as_array().is_some_and(|items| items.iter().all(Value::is_object));
            root.ensure(is_list, section, format!("head each one [[{section}]], and give it a line name = \"…\""))?;
        }
        serde_path_to_error::deserialize(without_nulls(&self.content)).map_err(|error| {
            // The last key in the path is at fault, and what comes before it leads to its table.
            let path: Vec<&Segment> = error.path().iter().collect();
            let at = path.iter().rposition(|segment| matches!(segment, Segment::Map { .. })).unwrap_or(0);
            let name = |segment: &&Segment| segment.to_string().trim_matches(['[', ']']).to_owned();
            let pointer = path[..at].iter().map(|segment| format!("/{}", name(segment))).collect();
            Table { pointer, ..root }.serde_error(&path.get(at).map_or("version".into(), name), error.inner())
        })
    }

    /// Changes some values. All others keep their spelling, such as `2` or `2.0`, which the digest covers.
    #[doc(hidden)]
    pub fn edit<T>(&mut self, edit: impl FnOnce(&mut Sections) -> T) -> Result<T> {
        let mut sections = self.sections()?;
        let old = json!(sections);
        let outcome = edit(&mut sections);
        patch(&mut self.content, &old, &serde_json::to_value(sections).unwrap_or_default());
        Ok(outcome)
    }

    fn check_names(&self) -> Result<()> {
        for section in NAMED_SECTIONS {
            let mut names = Vec::new();
            for table in self.all(section) {
                let name: String = table.require("name")?;
                let is_word = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
                table.ensure(is_word, "name", "use only letters, digits, - and _")?;
                table.ensure(!names.contains(&name), "name", format!("another {section} is `{name}`; rename one"))?;
                names.push(name);
            }
        }
        let root = self.root();
        ["source", "signal", "control"].into_iter().try_for_each(|section| {
            root.ensure(!self.all(section).is_empty(), section, format!("there is none; add a [[{section}]]"))
        })
    }
}

/// Applies the difference between `old` and `new` to `content`.
fn patch(content: &mut Value, old: &Value, new: &Value) {
    match (content, old, new) {
        _ if old == new => {}
        (Value::Object(table), Value::Object(_), Value::Object(new)) => {
            table.retain(|key, _| new.contains_key(key) || old[key].is_null());
            new.iter().for_each(|(key, new)| patch(table.entry(key).or_insert(Value::Null), &old[key], new));
        }
        (Value::Array(items), Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            items.iter_mut().zip(old).zip(new).for_each(|((item, old), new)| patch(item, old, new));
        }
        (content, ..) => *content = new.clone(),
    }
}

fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Object(table) => text::entries(table).into_iter().map(|(key, own)| (key, without_nulls(own))).collect(),
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        scalar => scalar.clone(),
    }
}

impl fmt::Display for Description {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&text::write(&self.content))
    }
}

impl<'a> Table<'a> {
    /// Its `name`.
    pub fn name(&self) -> &'a str {
        self.value["name"].as_str().unwrap_or_default()
    }

    /// Whether it has this key.
    pub fn has(&self, key: &str) -> bool {
        !self.value[key].is_null()
    }

    /// The value of a key that may be absent. Fails if it is not a `T`.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let value = self.has(key).then(|| T::deserialize(&self.value[key]));
        value.transpose().map_err(|error| self.serde_error(key, &error))
    }

    /// The value of a key. Fails if it is absent, or not a `T`.
    pub fn require<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        self.get(key)?.ok_or_else(|| self.missing(key))
    }

    pub(crate) fn missing(&self, key: &str) -> Error {
        self.error(key, "it is missing; add it")
    }

    /// An error that names the file, the line and the key. Word `message` as what is wrong, then the cure.
    pub fn error(&self, key: &str, message: impl fmt::Display) -> Error {
        let Description { path, lines, .. } = self.description;
        let own = [format!("{}/{key}", self.pointer), format!("{}/name", self.pointer), self.pointer.clone()];
        let line = own.iter().find_map(|pointer| lines.get(pointer)).unwrap_or(&1);
        Error::of(ErrorKind::Invalid, format!("{}:{line}: {key}: {message}", path.display()))
    }

    /// Fails with [`Self::error`] unless a condition holds.
    pub fn ensure(&self, holds: bool, key: &str, message: impl fmt::Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(key, message)) }
    }

    /// The indices of the tables of `section` that a key names. If there is only one, the key may be absent.
    ///
    /// # Errors
    /// If the key names none, or one that does not exist.
    pub fn links(&self, key: &str, section: &str) -> Result<Vec<usize>> {
        let known: Vec<&str> = self.description.all(section).iter().map(Table::name).collect();
        self.ensure(!known.is_empty(), key, format!("there is no {section}; add a [[{section}]]"))?;
        let names = match self.get(key)? {
            None if known.len() == 1 => return Ok(vec![0]),
            None => Vec::new(),
            Some(Names::One(name)) => vec![name],
            Some(Names::Many(names)) => names,
        };
        self.ensure(!names.is_empty(), key, format!("say which {section} is meant: {}", known.join(", ")))?;
        let index = |name: &String| {
            let missing = || self.error(key, format!("no {section} is named `{name}`; {}", suggest(name, &known)));
            known.iter().position(|known| known == name).ok_or_else(missing)
        };
        names.iter().map(index).collect()
    }

    /// Like [`Self::links`], for the key `section`, which names just one.
    pub fn link(&self, section: &str) -> Result<usize> {
        let links = self.links(section, section)?;
        self.ensure(links.len() == 1, section, "name only one").map(|()| links[0])
    }

    /// The items of a list, each as a table.
    pub fn items(&self, key: &str) -> Vec<Self> {
        let item = |(index, value)| Self { pointer: format!("{}/{key}/{index}", self.pointer), value, ..*self };
        self.value[key].as_array().into_iter().flatten().enumerate().map(item).collect()
    }

    pub(crate) fn value(&self) -> &'a Value {
        self.value
    }

    /// Deserialises all of a stage's keys as one type, and refuses any other key.
    pub(crate) fn settings<T: Serialize + DeserializeOwned>(&self) -> Result<T> {
        let settings = T::deserialize(self.value).map_err(|error| self.serde_error("stage", &error))?;
        let fields = json!(settings);
        let keys = fields.as_object().into_iter().flat_map(|fields| fields.keys().map(String::as_str));
        self.allow(&keys.chain(["stage"]).collect::<Vec<_>>()).map(|()| settings)
    }

    /// Fails if it has a key that is not among these.
    pub(crate) fn allow(&self, keys: &[&str]) -> Result<()> {
        let mut present = self.value.as_object().into_iter().flat_map(|table| table.keys());
        let unknown = present.find(|key| !keys.contains(&key.as_str()));
        unknown.map_or(Ok(()), |key| Err(self.error(key, format!("`{key}` is unknown here; {}", suggest(key, keys)))))
    }

    /// Rewords serde's error for a reader who knows TOML and no Rust.
    fn serde_error(&self, key: &str, error: &serde_json::Error) -> Error {
        let text = error.to_string();
        if let Some(("unknown field " | "unknown variant ", rest)) = text.split_once('`') {
            let words: Vec<&str> = rest.split('`').step_by(2).collect();
            return self.error(key, format!("`{}` is unknown here; {}", words[0], suggest(words[0], &words[1..])));
        }
        let words = [
            ("invalid type: ", "it is a "),
            ("invalid value: ", "it is a "),
            ("invalid length", "its length is"),
            (", expected", "; give"),
            ("a integer", "an integer"),
            ("missing field", "add the key"),
            ("f64", "a number"),
            ("f32", "a number"),
            ("usize", "a whole number"),
            ("u64", "a whole number"),
            ("u32", "a whole number"),
            ("a sequence", "a list in brackets"),
            ("an array", "a list"),
            ("in array", "in the list"),
            ("a string", "text in quotes"),
            ("path string", "a path in quotes"),
            ("a boolean", "true or false"),
        ];
        self.error(key, words.iter().fold(text, |text, (theirs, ours)| text.replace(theirs, ours)))
    }
}

/// The cure for a word that is not among those `known`.
pub(crate) fn suggest(word: &str, known: &[&str]) -> String {
    let likeness = |other: &str| strsim::jaro(&word.to_lowercase(), other);
    let nearest = known.iter().max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
    match nearest {
        Some(nearest) if likeness(nearest) > 0.7 => format!("did you mean `{nearest}`?"),
        _ => format!("use one of {}", known.join(", ")),
    }
}
