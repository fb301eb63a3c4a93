package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.StatementScanner;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Set;

/** Reads one statement, noting its parameters and what surrounds each of them. */
final class TemplateParser {

    private static final Set<String> BEFORE_CONDITION =
            Set.of("(", ",", "and", "or", "where", "when", "then", "else", "on", "having", "select", "returning");
    private static final Set<String> AFTER_ORDERING = Set.of("limit", "offset", "fetch", "for", "on", "returning");
    private static final Set<String> AFTER_SORT_KEY =
            Set.of(",", ")", ";", "asc", "desc", "nulls", "limit", "offset", "fetch", "for");
    private static final int REMEMBERED = 8;

    /**
     * A token that has been read. If the token closes a row such as {@code (a, b)}, {@code width} is the number of
     * columns and {@code opened} is where the row starts. Otherwise they are 1 and 0.
     */
    private record Seen(Token token, String key, int start, int opened, int width) {
        static final Seen NOTHING = new Seen(Token.END, "", 0, 0, 1);

        boolean is(String other) {
            return key.equals(other);
        }
    }

    /** What is known of the innermost open bracket. */
    private static final class Group {
        boolean row;
        boolean array;
        int start;
        int commas;
        boolean comparison;
        boolean query;
        boolean ordering;
    }

    private final String sql;
    private final Syntax syntax;
    private final Lexer lexer;
    private final StatementScanner scanner;
    private final ParameterNames names;
    private final Seen[] recent = new Seen[REMEMBERED];
    private final List<Placeholder> parameters = new ArrayList<>();
    private final Deque<Group> outer = new ArrayDeque<>();
    private Group group = new Group();
    private int count;
    private final StarScanner stars = new StarScanner();

    private TemplateParser(String sql, Syntax syntax, Lexer lexer, StatementScanner scanner, ParameterNames names) {
        this.sql = sql;
        this.syntax = syntax;
        this.lexer = lexer;
        this.scanner = scanner;
        this.names = names;
    }

    /** The statements of a text, without the empty ones. */
    static List<SqlTemplate> parse(String sql, Syntax syntax, ParameterNames names) {
        Lexer lexer = new Lexer(Chars.of(sql), syntax);
        StatementScanner scanner = new StatementScanner(lexer, syntax);
        List<SqlTemplate> statements = new ArrayList<>();
        while (lexer.end() < sql.length()) {
            new TemplateParser(sql, syntax, lexer, scanner, names).readInto(statements);
        }
        return List.copyOf(statements);
    }

    private void readInto(List<SqlTemplate> statements) {
        int start = -1;
        int end = 0;
        boolean afterOperand = false;
        for (Token token = scanner.next(); !token.endsStatement(); token = scanner.next()) {
            start = start < 0 ? lexer.start() : start;
            if (!token.isComment() && token != Token.CONDITIONAL_MARK) {
                follow(token, lexer.key(), afterOperand);
                afterOperand = lexer.afterOperand();
            }
            // A final line comment is left out, as it would swallow whatever is appended.
            end = token == Token.LINE_COMMENT ? end : lexer.end();
        }
        followOrdering(";");
        if (!scanner.isEmpty()) {
            statements.add(new SqlTemplate(sql, start, end, syntax, parameters, scanner.control(), stars.result()));
        }
    }

    private void follow(Token token, String key, boolean afterOperand) {
        if (group.array && (key.equals(",") || key.equals("]"))) {
            markElement(key);
        }
        followOrdering(key);
        int opened = group.start;
        int width = followGroups(key, afterOperand);
        recent[count++ % REMEMBERED] = new Seen(token, key, lexer.start(), width > 1 ? opened : 0, width);
        if (token == Token.NAMED_PARAMETER) {
            addParameter(1);
        } else if (token == Token.NUMBERED_PARAMETER && !scanner.definesArguments()) {
            addParameter(0);
        } else if (key.equals(")") && isParameter(1) && back(2).is("(") && back(3).is("in")) {
            markList();
        } else if (key.equals("null") && syntax == Syntax.POSTGRESQL) {
            markNullTest(back(1).is("not") ? 2 : 1);
        } else if (key.equals("?") && (syntax == Syntax.MARIADB || syntax == Syntax.H2)) {
            throw new IllegalArgumentException("A ? marker is used in " + SqlText.quote(sql)
                    + ". Write parameters as :name, or as $1, $2 and so on.");
        }
        stars.follow(key);
    }

    /**
     * Tracks ORDER BY, and refuses a parameter that is a whole sort key. A literal number there picks a column, but
     * PostgreSQL takes a parameter for a constant, and does not sort.
     */
    private void followOrdering(String key) {
        if (group.ordering && AFTER_SORT_KEY.contains(key) && isParameter(0) && (back(1).is("by") || back(1).is(","))) {
            String name =
                    ParameterNames.show(parameters.get(parameters.size() - 1).name());
            throw new IllegalArgumentException(name + " is all of a sort key in " + SqlText.quote(sql)
                    + ", where a value would not sort. Bind Sql.identifier(column) instead.");
        }
        group.query |= key.equals("select");
        if (key.equals("by") && back(0).is("order")) {
            group.ordering = syntax == Syntax.POSTGRESQL && (group.query || outer.isEmpty());
        } else if (AFTER_ORDERING.contains(key)) {
            group.ordering = false;
        }
    }

    private int followGroups(String key, boolean afterOperand) {
        switch (key) {
            case "(", "[" -> {
                boolean array = key.equals("[") && (back(0).is("array") || (group.array && startsElement(0)));
                outer.push(group);
                group = new Group();
                group.array = array;
                group.start = back(0).is("row") ? back(0).start() : lexer.start();
                group.row = key.equals("(") && !afterOperand;
            }
            case ")", "]" -> {
                int width = group.row ? group.commas + 1 : 1;
                group = outer.isEmpty() ? new Group() : outer.pop();
                return width;
            }
            // The keywords inside a CASE clear the flag, so at END assume that a comparison came before the CASE.
            case "=", "<", ">", "end" -> group.comparison = true;
            default -> {
                group.commas += key.equals(",") ? 1 : 0;
                group.row &= !key.equals("select");
                group.comparison &= !BEFORE_CONDITION.contains(key);
            }
        }
        return 1;
    }

    /**
     * Adds the current token as a parameter, together with any properties that follow it, as in {@code :address.city}.
     *
     * @param offset where the name starts within the token: 1 to skip a colon, or else 0
     */
    private void addParameter(int offset) {
        int start = lexer.start();
        int end = ParameterNames.pathEnd(sql, lexer.end());
        while (lexer.end() < end) {
            scanner.next();
        }
        String name = sql.substring(start + offset, lexer.end());
        parameters.add(new Placeholder(name, names.slotFor(name), start, lexer.end(), false, null));
    }

    private void markList() {
        boolean negated = back(4).is("not");
        int keyword = negated ? 4 : 3;
        Seen left = back(keyword + 1);
        Placeholder.InList list = new Placeholder.InList(
                back(keyword).start(), lexer.end(), negated, left.opened(), left.width(), group.comparison);
        Placeholder last = parameters.remove(parameters.size() - 1);
        parameters.add(new Placeholder(last.name(), last.slot(), last.start(), last.end(), false, list));
    }

    private void markElement(String next) {
        int at = back(1).is("::") ? 2 : 0;
        if (isParameter(at) && startsElement(at + 1)) {
            Placeholder last = parameters.remove(parameters.size() - 1);
            Placeholder.Element element = next.equals("]") && back(1).is("[") && back(2).is("array")
                    ? new Placeholder.Element(back(2).start(), lexer.end(), true)
                    : new Placeholder.Element(last.start(), last.end(), false);
            parameters.add(new Placeholder(last.name(), last.slot(), last.start(), last.end(), false, null, element));
        }
    }

    private boolean startsElement(int distance) {
        return back(distance).is("[") || back(distance).is(",");
    }

    private void markNullTest(int is) {
        if (back(is).is("is")
                && back(is + 1).token() == Token.NAMED_PARAMETER
                && BEFORE_CONDITION.contains(back(is + 2).key())) {
            Placeholder last = parameters.remove(parameters.size() - 1);
            parameters.add(new Placeholder(last.name(), last.slot(), last.start(), last.end(), true, null));
        }
    }

    private boolean isParameter(int distance) {
        Token token = back(distance).token();
        return token == Token.NAMED_PARAMETER || (token == Token.NUMBERED_PARAMETER && !scanner.definesArguments());
    }

    private Seen back(int distance) {
        return distance < count ? recent[(count - 1 - distance) % REMEMBERED] : Seen.NOTHING;
    }
}
