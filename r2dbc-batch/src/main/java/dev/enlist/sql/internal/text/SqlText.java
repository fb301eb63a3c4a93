package dev.enlist.sql.internal.text;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A parsed SQL text: one or more statements that share their parameter names. Immutable. */
public final class SqlText {

    /** In characters, of which a cache holds two generations: a few megabytes at most. */
    private static final int CACHE_WEIGHT = 1 << 20;

    private static final int PARAMETER_WEIGHT = 96;
    private static final int STATEMENT_WEIGHT = 128;
    private static final int ABBREVIATED_LENGTH = 100;

    private static final List<TextCache<SqlText>> PARSED = Arrays.stream(Syntax.values())
            .map(syntax -> new TextCache<>(CACHE_WEIGHT, SqlText::weight))
            .toList();
    private static final List<TextCache<String>> CONTROLS = Arrays.stream(Syntax.values())
            .map(syntax -> new TextCache<String>(CACHE_WEIGHT / 2, String::length))
            .toList();
    private static final TextCache<String> FOR_DRIVER = new TextCache<>(CACHE_WEIGHT / 2, String::length);

    private final String sql;
    private final ParameterNames names;
    private final List<SqlTemplate> statements;

    private SqlText(String sql, Syntax syntax) {
        int nul = sql.indexOf(0);
        if (nul >= 0) {
            throw new IllegalArgumentException("A NUL character stands at " + position(sql, nul) + " of " + quote(sql)
                    + ". SQL text cannot hold one; remove it, or bind binary data as a byte[].");
        }
        this.sql = sql;
        this.names = new ParameterNames(sql);
        try {
            this.statements = TemplateParser.parse(sql, syntax, names);
        } catch (UnterminatedException e) {
            throw new IllegalArgumentException(
                    "Unterminated " + e.what() + " at " + position(sql, e.offset()) + " of " + quote(sql)
                            + ". Close it with " + e.closer() + ".",
                    e);
        }
        if (statements.isEmpty()) {
            throw new IllegalArgumentException(
                    "There is no statement in " + quote(sql) + ". The text needs more than comments and semicolons.");
        }
    }

    /**
     * Parses a text, or finds it in a bounded cache.
     *
     * @throws IllegalArgumentException if it is malformed or has no statement
     */
    @SuppressWarnings("EnumOrdinal")
    public static SqlText parse(String sql, Syntax syntax) {
        TextCache<SqlText> cache = PARSED.get(syntax.ordinal());
        SqlText text = cache.get(Objects.requireNonNull(sql, "The SQL cannot be null"));
        if (text == null) {
            text = new SqlText(sql, syntax);
            cache.put(sql, text);
        }
        return text;
    }

    /** How many statements there are, not counting empty ones. */
    public int statementCount() {
        return statements.size();
    }

    /**
     * The statements with their values.
     *
     * @param convert applied to each value and list element other than null, {@link TypedNull} and {@link Untyped}
     * @throws IllegalArgumentException if a name is missing or unused, or a collection does not fit where it stands
     */
    public List<BoundSql> bind(Bindings bindings, UnaryOperator<Object> convert) {
        @Nullable Object[] slots = names.resolve(bindings);
        if (statements.size() == 1) {
            return List.of(statements.get(0).bind(slots, convert));
        }
        List<BoundSql> bound = new ArrayList<>(statements.size());
        for (SqlTemplate statement : statements) {
            bound.add(statement.bind(slots, convert));
        }
        return bound;
    }

    /**
     * The only statement.
     *
     * @throws IllegalArgumentException if there are several
     */
    public SqlTemplate single() {
        if (statements.size() > 1) {
            throw new IllegalArgumentException("There are " + statements.size() + " statements in " + quote(sql)
                    + ", where only one can be used. Give each its own call.");
        }
        return statements.get(0);
    }

    /** The name of the first transaction-control statement in any text, however malformed, or null. */
    @SuppressWarnings("EnumOrdinal")
    public static @Nullable String firstControl(String sql, Syntax syntax) {
        TextCache<String> cache = CONTROLS.get(syntax.ordinal());
        String control = cache.get(sql);
        if (control == null) {
            control = Objects.requireNonNullElse(findControl(sql, syntax), "");
            cache.put(sql, control);
        }
        return control.isEmpty() ? null : control;
    }

    /** Equivalent PostgreSQL text that r2dbc-postgresql parses correctly: the same instance if it already does. */
    public static String forDriver(String boundSql) {
        String rewritten = FOR_DRIVER.get(boundSql);
        if (rewritten == null) {
            rewritten = DriverText.rewrite(boundSql);
            // Empty stands for unchanged, so that each caller gets its own instance back.
            rewritten = rewritten.equals(boundSql) ? "" : rewritten;
            FOR_DRIVER.put(boundSql, rewritten);
        }
        return rewritten.isEmpty() ? boundSql : rewritten;
    }

    /** The start of a text on one line, for a message. */
    public static String abbreviate(String sql) {
        StringBuilder line = new StringBuilder();
        boolean gap = false;
        for (int i = 0; i < sql.length(); i++) {
            char c = sql.charAt(i);
            if (c <= ' ') {
                gap = !line.isEmpty();
            } else if (line.length() >= ABBREVIATED_LENGTH && !Character.isLowSurrogate(c)) {
                return line.append(" ...").toString();
            } else {
                line.append(gap ? " " : "").append(c);
                gap = false;
            }
        }
        return line.toString();
    }

    static String quote(String sql) {
        return '"' + abbreviate(sql) + '"';
    }

    private static @Nullable String findControl(String sql, Syntax syntax) {
        StatementScanner scanner = new StatementScanner(new Lexer(Chars.of(sql), syntax), syntax);
        try {
            while (true) {
                Token token = scanner.next();
                if (token == Token.END || (token == Token.TERMINATOR && scanner.control() != null)) {
                    return scanner.control();
                }
            }
        } catch (UnterminatedException e) {
            return scanner.control();
        }
    }

    private static String position(String sql, int offset) {
        long line = sql.chars().limit(offset).filter(c -> c == '\n').count() + 1;
        return "line " + line + ", column " + (offset - sql.lastIndexOf('\n', offset - 1));
    }

    private long weight() {
        long weight = 0;
        for (SqlTemplate statement : statements) {
            weight += STATEMENT_WEIGHT + (long) PARAMETER_WEIGHT * statement.parameterCount();
        }
        return weight;
    }
}
