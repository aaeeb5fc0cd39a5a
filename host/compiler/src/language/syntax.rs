//! The syntax tree of a sequence file.

use pulser_model::Quantity;
use pulser_model::source::Span;
use pulser_model::unit::Kind;
use std::cmp::Ordering;
use std::rc::Rc;

#[derive(Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Statement {
    /// The statement's text. For a statement with a body, this is the part before the brace.
    pub span: Span,
    pub form: Form,
}

#[derive(Debug)]
pub enum Form {
    Include(Rc<str>),
    Grid(Expression),
    Define(Keyword, Name, Expression),
    Assign(Name, Expression),
    Block(Rc<Block>),
    Function(Rc<Function>),
    Repeat(Expression, Vec<Statement>),
    Until { test: Expression, most: Expression, body: Vec<Statement> },
    If { test: Expression, then: Vec<Statement>, otherwise: Vec<Statement> },
    For(Box<For>),
    Parallel(Vec<Statement>),
    Sequential(Vec<Statement>),
    At(Expression, Vec<Statement>),
    Call(Name, Vec<Argument>),
}

/// The word that gives a value its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Param,
    Let,
    Var,
}

impl std::fmt::Display for Keyword {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Param => "param",
            Self::Let => "let",
            Self::Var => "var",
        })
    }
}

#[derive(Debug)]
pub struct For {
    pub index: Name,
    /// The start of the range, or else the list.
    pub from: Expression,
    /// The end of the range. A loop over a list has none.
    pub to: Option<Expression>,
    /// Whether each pass is a branch that starts at the cursor.
    pub is_parallel: bool,
    pub body: Vec<Statement>,
}

/// What the user has defined to be called.
#[derive(Debug)]
pub struct Definition<Body> {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Body,
}

pub type Block = Definition<Vec<Statement>>;
pub type Function = Definition<Expression>;

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expression>,
}

#[derive(Debug)]
pub struct Argument {
    pub keyword: Option<Name>,
    /// The `ttl` or `dds` before a channel.
    pub kind: Option<Kind>,
    pub value: Expression,
}

#[derive(Debug)]
pub struct Expression {
    pub span: Span,
    pub term: Term,
}

/// Operators of one precedence stand in a list, which keeps a long sum from nesting.
#[derive(Debug)]
pub enum Term {
    /// Literals with the same text share their value, as a rule.
    Literal(Rc<Quantity>),
    Name(Rc<str>),
    Quoted(Rc<str>),
    List(Vec<Expression>),
    /// A list, and an index for each pair of brackets after it.
    Indexed(Box<Expression>, Vec<Expression>),
    Negated(Box<Expression>),
    Call(Box<Name>, Vec<Argument>),
    /// Arithmetic, from left to right.
    Chain(Box<Expression>, Vec<(char, Expression)>),
    Compare(Comparison, Box<[Expression; 2]>),
    Not(Box<Expression>),
    /// Tests with `and` between them.
    All(Vec<Expression>),
    /// Tests with `or` between them.
    Any(Vec<Expression>),
}

/// A sign that compares, as whether it holds for a left side that is less, equal and greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison(pub [bool; 3]);

impl Comparison {
    /// The signs, each before any that it begins with.
    pub const SIGNS: [(&str, Self); 6] = [
        ("<=", Self([true, true, false])),
        (">=", Self([false, true, true])),
        ("==", Self([false, true, false])),
        ("!=", Self([true, false, true])),
        ("<", Self([true, false, false])),
        (">", Self([false, false, true])),
    ];

    pub fn holds(self, order: Ordering) -> bool {
        self.0[(order as i8 + 1) as usize]
    }

    /// Whether this is `==` or `!=`, which need no order.
    pub fn is_equality(self) -> bool {
        self == self.mirrored()
    }

    /// The sign that means the same with the sides swapped.
    pub fn mirrored(self) -> Self {
        Self([self.0[2], self.0[1], self.0[0]])
    }
}

impl Expression {
    /// Whether `holds` is true of any expression directly within this one.
    pub fn any_part(&self, mut holds: impl FnMut(&Self) -> bool) -> bool {
        match &self.term {
            Term::Literal(_) | Term::Name(_) | Term::Quoted(_) => false,
            Term::Negated(inner) | Term::Not(inner) => holds(inner),
            Term::List(parts) | Term::All(parts) | Term::Any(parts) => parts.iter().any(holds),
            Term::Compare(_, sides) => sides.iter().any(holds),
            Term::Indexed(list, indices) => holds(list) || indices.iter().any(holds),
            Term::Call(_, arguments) => arguments.iter().any(|argument| holds(&argument.value)),
            Term::Chain(first, others) => holds(first) || others.iter().any(|(_, own)| holds(own)),
        }
    }

    /// The name that the expression is, if it is nothing more.
    pub fn word(&self) -> Option<&Rc<str>> {
        if let Term::Name(name) = &self.term { Some(name) } else { None }
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.word().is_some_and(|own| &**own == name) || self.any_part(|part| part.mentions(name))
    }
}
