package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A parsed SQL text: one or more statements that share their parameter names. Immutable. */
public final class SqlText {

    private static final int PARAMETER_WEIGHT = 96;
    private static final int STATEMENT_WEIGHT = 128;

    private static final TextProperty<SqlText> PARSED = new TextProperty<>(SqlText::new, SqlText::weight);

    /**
     * Caches the text as rewritten for the driver. An empty string means that no rewriting is needed, so that
     * {@link #forDriver} can return the caller's own String instance.
     */
    private static final TextProperty<String> FOR_DRIVER = new TextProperty<>(
            (text, syntax) -> {
                String changed = DriverText.rewrite(text);
                return changed.equals(text) ? "" : changed;
            },
            String::length);

    private final String sql;
    private final ParameterNames names;
    final List<SqlTemplate> statements;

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
            throw unterminated(sql, e);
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
    public static SqlText parse(String sql, Syntax syntax) {
        return PARSED.of(Objects.requireNonNull(sql, "The SQL cannot be null"), syntax);
    }

    /**
     * The statements with their values.
     *
     * @param convert applied once to each value other than null, {@link TypedNull} and {@link Untyped}; it converts a
     *     list's elements too
     * @throws IllegalArgumentException if a name is missing or unused, or a collection does not fit where it stands
     */
    public List<BoundSql> bind(Bindings bindings, UnaryOperator<Object> convert) {
        return bind(bindings, convert, null);
    }

    /** Like the other {@code bind}, for statements that the user wrote. */
    public List<BoundSql> bind(Bindings bindings, UnaryOperator<Object> convert, @Nullable Origin origin) {
        ConvertedValues values = new ConvertedValues(names.resolve(bindings), convert);
        if (statements.size() == 1) {
            return List.of(statements.get(0).bind(values, origin));
        }
        List<BoundSql> bound = new ArrayList<>(statements.size());
        for (SqlTemplate statement : statements) {
            bound.add(statement.bind(values, origin));
        }
        return bound;
    }

    /** The names of the parameters that are property paths, such as {@code address.city}. */
    public List<String> paths() {
        return names.paths();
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
    public static @Nullable String firstControl(String sql, Syntax syntax) {
        return SqlFacts.firstName(sql, syntax, SqlFacts::control);
    }

    /** Equivalent PostgreSQL text that r2dbc-postgresql parses correctly: the same instance if it already does. */
    public static String forDriver(String boundSql) {
        String rewritten = FOR_DRIVER.of(boundSql, Syntax.POSTGRESQL);
        return rewritten.isEmpty() ? boundSql : rewritten;
    }

    static IllegalArgumentException unterminated(String sql, UnterminatedException e) {
        return new IllegalArgumentException(
                "Unterminated " + e.what + " at " + position(sql, e.offset) + " of " + quote(sql) + ". Close it with "
                        + e.closer + ".",
                e);
    }

    static String quote(String sql) {
        return '"' + Excerpt.of(sql) + '"';
    }

    private static String position(String sql, int offset) {
        long line = sql.chars().limit(offset).filter(c -> c == '\n').count() + 1;
        return "line " + line + ", column " + (offset - sql.lastIndexOf('\n', offset - 1));
    }

    private long weight() {
        long weight = sql.length();
        for (SqlTemplate statement : statements) {
            weight += STATEMENT_WEIGHT + (long) PARAMETER_WEIGHT * statement.parameterCount();
        }
        return weight;
    }
}
