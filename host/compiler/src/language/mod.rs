//! The sequence language: text is parsed to statements, which are run against a builder.

mod arguments;
mod budget;
mod calls;
mod channels;
mod conditions;
mod curves;
mod evaluate;
mod expressions;
mod files;
mod functions;
mod includes;
mod interpreter;
mod loops;
mod name_stack;
mod names;
mod parser;
mod statements;
mod syntax;
mod values;

pub use files::StoredFiles;
pub(crate) use files::{Access, Files, plain_path};
pub(crate) use interpreter::interpret;
