//! Writes a system as the input of `system!`. Parentheses are left out wherever Rust's precedence allows.

use std::fmt::{self, Display};

use super::tree::*;

impl Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![if self.is_generic {
            format!("pub system {}<const N: usize> {{", self.name)
        } else {
            format!("pub system {} {{\nconst N: usize = 2;", self.name)
        }];
        lines.push(format!("enum E {{ A, B, C }}\n{ONE_LINERS}"));
        lines.extend([self.declarations(Home::Shared, "shared"), self.declarations(Home::Data, "data")]);
        lines.extend((0..self.processes.len()).map(|id| self.process(id)));
        lines.extend(self.assumptions.iter().enumerate().map(|(id, (premise, goal))| match premise {
            Some(premise) => format!("compassion assumed{id}: ({}, {});", self.expr(premise), self.expr(goal)),
            None => format!("justice assumed{id}: {};", self.expr(goal)),
        }));
        lines.extend(self.properties.iter().map(|property| self.property(property)));
        let mut depth = 0;
        for line in lines.iter().flat_map(|text| text.lines()).chain(["}"]).filter(|line| !line.is_empty()) {
            depth -= usize::from(line.starts_with('}'));
            writeln!(f, "{}{line}", "    ".repeat(depth))?;
            depth += usize::from(line.ends_with('{'));
        }
        Ok(())
    }
}

impl Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Range(least, greatest) => return write!(f, "{least}..={greatest}"),
            Self::Bool => "bool",
            Self::Enum => "E",
            Self::Option => "Option<-1..=1>",
            Self::Index => "0..N",
            Self::Owner => "Option<0..N>",
            Self::Count => "0..=N",
            Self::Stamp => "Stamp",
            Self::Int => "i32",
        })
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Between(.., text) => f.write_str(text),
            Self::Some(name) => write!(f, "Some(v{name})"),
            Self::Wild => f.write_str("_"),
        }
    }
}

impl Display for Marks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(fair) = self.fair {
            write!(f, "#[fair({})] ", format!("{fair:?}").to_lowercase())?;
        }
        if let Some((lower, upper)) = self.within {
            write!(f, "#[within({lower}..{})] ", upper.map_or(String::new(), |upper| format!("={upper}")))?;
        }
        self.label.map_or(Ok(()), |label| write!(f, "l{label}: "))
    }
}

fn join<T>(items: impl IntoIterator<Item = T>, separator: &str, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(separator)
}

fn labels(labels: &[Label], separator: &str) -> String {
    join(labels, separator, |label| format!("l{label}"))
}

fn precedence(operator: &str) -> usize {
    let levels: [&[&str]; 9] = [
        &["||"],
        &["&&"],
        &["==", "!=", "<", "<=", ">", ">="],
        &["|"],
        &["^"],
        &["&"],
        &["<<", ">>"],
        &["+", "-"],
        &["*", "/", "%"],
    ];
    1 + levels.iter().position(|level| level.contains(&operator)).expect("an operator")
}

const COMPARISON: usize = 3;
const PREFIX: usize = 10;
const POSTFIX: usize = 11;

impl System {
    fn declarations(&self, home: Home, keyword: &str) -> String {
        join(self.vars.iter().enumerate().filter(|(_, var)| var.home == home), "\n", |(id, var)| {
            let array = |text: String| if var.is_array { format!("[{text}; N]") } else { text };
            let init = var.init.as_ref().map_or("any".to_owned(), |init| array(self.expr(init)));
            format!("{keyword} x{id}: {} = {init};", array(var.ty.to_string()))
        })
    }

    fn process(&self, id: usize) -> String {
        let process = &self.processes[id];
        let family = if process.is_family { "[i in 0..N]" } else { "" };
        let mut lines = vec![format!("process P{id}{family} {{"), self.declarations(Home::Local(id), "local")];
        for (id, Function { param: (name, ty), result, body }) in process.functions.iter().enumerate() {
            let result = result.map_or(String::new(), |(_, ty)| format!(" -> {ty}"));
            lines.push(format!("fn f{id}(v{name}: {ty}){result} {}", self.block(body)));
        }
        if !process.locations.is_empty() {
            lines.push(format!("locations {};", labels(&process.locations, ", ")));
        }
        lines.extend(process.rules.iter().map(|rule| self.rule(rule)));
        lines.extend([self.statements(&process.body), "}".to_owned()]);
        lines.join("\n")
    }

    fn rule(&self, Rule { marks, keyword, name, argument, at, when, body }: &Rule) -> String {
        let argument = match argument {
            Argument::Binder(name, start, end) => format!("v{name} in {}..{}", self.expr(start), self.expr(end)),
            Argument::Value(value) => self.expr(value),
        };
        let at = if at.is_empty() { String::new() } else { format!(" at {}", labels(at, " | ")) };
        let when = when.as_ref().map_or(String::new(), |when| format!(" when {}", self.expr(when)));
        format!("{marks}{keyword} {name}({argument}){at}{when} {}", self.block(body))
    }

    fn property(&self, Property { name, binder, claim }: &Property) -> String {
        let (keyword, text) = match claim {
            Claim::Invariant(p) => ("invariant", self.expr(p)),
            Claim::Reachable(p) => ("reachable", self.expr(p)),
            Claim::Response(p, q) => ("response", format!("{} => {}", self.expr(p), self.expr(q))),
            Claim::Other(keyword, form, conditions) => {
                (*keyword, conditions.iter().fold(form.clone(), |text, p| text.replacen('?', &self.expr(p), 1)))
            }
        };
        format!("{keyword} {name}{}: {text};", binder.map_or(String::new(), |name| format!("[v{name} in 0..N]")))
    }

    fn block(&self, block: &Block) -> String {
        format!("{{\n{}\n}}", self.statements(block))
    }

    fn statements(&self, block: &Block) -> String {
        join(block, "\n", |(marks, statement)| format!("{marks}{}", self.statement(statement)))
    }

    fn statement(&self, statement: &Stmt) -> String {
        let (e, b, p) = (|e| self.expr(e), |b| self.block(b), |p| self.place(p));
        match statement {
            Stmt::Assign(writes) if writes.len() == 1 => format!("{} = {};", p(&writes[0].0), e(&writes[0].1)),
            Stmt::Assign(writes) => {
                format!("({}) = ({});", join(writes, ", ", |w| p(&w.0)), join(writes, ", ", |w| e(&w.1)))
            }
            Stmt::Compound(place, operator, value) => format!("{} {operator}= {};", p(place), e(value)),
            Stmt::Fill(var, value) => format!("x{var} = [{}; N];", e(value)),
            Stmt::Let(name, value, rest) => {
                format!("{{\nlet mut v{name} = {};\n{}\n}}", e(value), self.statements(rest))
            }
            Stmt::Set(name, value) => format!("v{name} = {};", e(value)),
            Stmt::Evaluate(value) => format!("{};", e(value)),
            Stmt::Inert(text) => format!("{text};"),
            Stmt::Noncritical => "noncritical;".to_owned(),
            Stmt::Assert(condition) => format!("assert!({});", e(condition)),
            Stmt::Await(condition) => format!("await {};", e(condition)),
            Stmt::Request(place) => format!("request {};", p(place)),
            Stmt::Release(place) => format!("release {};", p(place)),
            Stmt::Wait(place, method, value) => format!("{}.{method}({});", p(place), e(value)),
            Stmt::If(condition, then, otherwise) if otherwise.is_empty() => format!("if {} {}", e(condition), b(then)),
            Stmt::If(condition, then, otherwise) => format!("if {} {} else {}", e(condition), b(then), b(otherwise)),
            Stmt::While(condition, body) => format!("while {} {}", e(condition), b(body)),
            Stmt::Match(subject, arms) => match &arms[..] {
                [(pattern, None, then), (Pattern::Wild, None, otherwise)] => {
                    format!(
                        "if let {pattern} = {} {} else {}",
                        self.operand(subject, COMPARISON),
                        b(then),
                        b(otherwise)
                    )
                }
                _ => {
                    let guard = |guard: &Option<Expr>| {
                        guard.as_ref().map_or(String::new(), |g| format!(" if {}", self.expr(g)))
                    };
                    let arms = join(arms, "\n", |arm| format!("{}{} => {}", arm.0, guard(&arm.1), b(&arm.2)));
                    format!("match {} {{\n{arms}\n}}", e(subject))
                }
            },
            Stmt::Choose(arms) => {
                format!("choose {{\n{}\n}}", join(arms, "\n", |arm| format!("{} => {}", e(&arm.0), b(&arm.1))))
            }
            Stmt::Atomic(body) => format!("atomic {}", b(body)),
            Stmt::Loop(body) => format!("loop {}", b(body)),
            Stmt::For { name, start, end, is_reversed, body } => {
                let range = format!("{}..{}", e(start), e(end));
                format!("for v{name} in {} {}", if *is_reversed { format!("({range}).rev()") } else { range }, b(body))
            }
            Stmt::Break => "break;".to_owned(),
            Stmt::Continue => "continue;".to_owned(),
            Stmt::Goto(label) => format!("goto l{label};"),
            Stmt::Call { function, argument, target: None } => format!("f{function}({});", e(argument)),
            Stmt::Call { function, argument, target: Some(place) } => {
                format!("{} = f{function}({});", p(place), e(argument))
            }
            Stmt::Return(None) => "return;".to_owned(),
            Stmt::Return(Some(value)) => format!("return {};", e(value)),
        }
    }

    fn subscript(&self, index: &Option<Box<Expr>>) -> String {
        index.as_ref().map_or(String::new(), |index| format!("[{}]", self.expr(index)))
    }

    fn place(&self, Place { var, of, index }: &Place) -> String {
        match (of, self.vars[*var].home) {
            (Some(member), Home::Local(process)) => {
                format!("P{process}{}.x{var}{}", self.subscript(member), self.subscript(index))
            }
            _ => format!("x{var}{}", self.subscript(index)),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        self.operand(expr, 1)
    }

    /// In parentheses if it binds less tightly than `least`.
    fn operand(&self, expr: &Expr, least: usize) -> String {
        let binding = match expr {
            Expr::If(_) | Expr::Match(..) => 0,
            Expr::Binary(_, operator, _) => precedence(operator),
            Expr::Not(_) => PREFIX,
            _ => POSTFIX,
        };
        if binding < least { format!("({})", self.bare(expr)) } else { self.bare(expr) }
    }

    fn bare(&self, expr: &Expr) -> String {
        let e = |e| self.expr(e);
        match expr {
            Expr::Literal(_, text) => text.clone(),
            Expr::Size => "N".to_owned(),
            Expr::Index => "i".to_owned(),
            Expr::Name(name) => format!("v{name}"),
            Expr::Read(place) => self.place(place),
            Expr::Some(content) => format!("Some({})", e(content)),
            Expr::Not(operand) => format!("!{}", self.operand(operand, PREFIX)),
            Expr::Binary(left, operator, right) => {
                let level = precedence(operator);
                let left = self.operand(left, level + usize::from(level == COMPARISON));
                format!("{left} {operator} {}", self.operand(right, level + 1))
            }
            Expr::Method(receiver, name, arguments) => {
                format!("{}.{name}({})", self.operand(receiver, POSTFIX), join(arguments, ", ", e))
            }
            Expr::Apply(name, arguments) => format!("{name}({})", join(arguments, ", ", e)),
            Expr::If(parts) => format!("if {} {{ {} }} else {{ {} }}", e(&parts[0]), e(&parts[1]), e(&parts[2])),
            Expr::Match(subject, arms) => {
                format!("match {} {{ {} }}", e(subject), join(arms, ", ", |arm| format!("{} => {}", arm.0, e(&arm.1))))
            }
            Expr::Quantified(keyword, name, parts) => {
                format!("{keyword}({}..{}, |v{name}| {})", e(&parts[0]), e(&parts[1]), e(&parts[2]))
            }
            Expr::At(process, member, whereabouts) => {
                let question = match whereabouts {
                    Whereabouts::Among(among) => format!("at({})", labels(among, ", ")),
                    Whereabouts::Stretch(first, last) => format!("at(l{first}..=l{last})"),
                    Whereabouts::Done => "done()".to_owned(),
                };
                format!("P{process}{}.{question}", self.subscript(member))
            }
            Expr::Any(least, greatest) => format!("any({least}..={greatest})"),
            Expr::Fresh => "fresh()".to_owned(),
            Expr::Call(place, method, arguments, orderings) => {
                let arguments = arguments.iter().map(e).chain(orderings.iter().map(|&ordering| ordering.to_owned()));
                let success = if method.starts_with("compare_exchange") { ".is_ok()" } else { "" };
                format!("{}.{method}({}){success}", self.place(place), join(arguments, ", ", |text| text))
            }
        }
    }
}
