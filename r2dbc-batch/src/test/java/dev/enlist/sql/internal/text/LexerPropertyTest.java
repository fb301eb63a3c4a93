package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.StatementScanner;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class LexerPropertyTest {

    private static final String PARAMETER = ":p";

    /** Fragments that mean something to one lexer or another. */
    @Provide
    Arbitrary<String> noise() {
        return Arbitraries.of(
                        "'",
                        "\"",
                        "`",
                        "\\",
                        "$",
                        "$$",
                        "$1",
                        "$q",
                        ":x",
                        ":",
                        ";",
                        "--",
                        "/*",
                        "*/",
                        "/*!",
                        "#",
                        "\n",
                        "\r",
                        " ",
                        "(",
                        ")",
                        "[",
                        "]",
                        "e",
                        "q",
                        "é",
                        "in",
                        " is null",
                        " begin atomic ",
                        " end ")
                .list()
                .ofMaxSize(10)
                .map(parts -> String.join("", parts));
    }

    /** Statements as lists of parts, each either a parameter or something that hides noise. */
    @Provide
    Arbitrary<List<List<String>>> statements() {
        Arbitrary<String> part = Arbitraries.oneOf(
                Arbitraries.of(PARAMETER, "a$b$", "a\u2003$1", "arr[lo:hi]", "1::int", "(a; b)", "a ? b"),
                Arbitraries.just(PARAMETER),
                noise().map(text -> "'" + text.replace("'", "''") + "'"),
                noise().map(text -> "E'" + escaped(text) + "'"),
                noise().map(text -> "e'a' -- it's\r'" + escaped(text) + "'"),
                noise().map(text -> "\"" + text.replace("\"", "\"\"") + "x\""),
                noise().map(text -> "$tag$" + text + "$tag$"),
                noise().map(text -> "$ü$" + text + "$ü$"),
                noise().map(text -> "/* /* " + text.replace("*", "* ").replace("/", "/ ") + " */ ' */ 1"),
                noise().map(text -> "--" + text.replaceAll("[\r\n]", "") + "\n1"),
                noise().map(text -> "--" + text.replaceAll("[\r\n]", "") + "\r1"));
        return part.list().ofMinSize(1).ofMaxSize(6).list().ofMinSize(1).ofMaxSize(3);
    }

    @Property(seed = "1", tries = 500)
    void onlyRealParametersAndSemicolonsCount(@ForAll("statements") List<List<String>> statements) {
        List<String> expected =
                statements.stream().map(parts -> select(parts, "$1")).toList();

        assertThat(bind(statements)).extracting(BoundSql::sql).isEqualTo(expected);
    }

    @Property(seed = "2", tries = 500)
    void theDriverReadsARewrittenStatementAsTheServerDoes(@ForAll("statements") List<List<String>> statements)
            throws ReflectiveOperationException {
        for (BoundSql bound : bind(statements)) {
            String sql = bound.sql() + ", $" + (bound.values().length + 1);
            String rewritten = SqlText.forDriver(sql);

            assertThat(driverCounts(rewritten)).containsExactly(1, bound.values().length + 1);
            assertThat(meaning(rewritten)).isEqualTo(meaning(sql));
        }
    }

    @Example
    void theDriverDoesNotSeeARoutinesArguments() throws ReflectiveOperationException {
        String sql = "create function f(int, int) returns int begin atomic select case when true then $2 end; end";

        assertThat(driverCounts(SqlText.forDriver(sql))).containsExactly(1, 0);
        assertThat(meaning(SqlText.forDriver(sql))).isEqualTo(meaning(sql));
    }

    @Example
    void ordinaryTextIsNotRewritten() {
        String sql = "select a$b, 'it''s', E'\\n', $f$;$f$, $1::int /* c */ -- d\r\n from t";
        String equal = new StringBuilder(sql).toString();

        assertThat(SqlText.forDriver(sql)).isSameAs(sql);
        assertThat(SqlText.forDriver(equal)).isSameAs(equal);
    }

    @Property(seed = "3", tries = 3000)
    void anyTextIsParsedOrRefusedWithAReason(@ForAll("noise") String sql, @ForAll Syntax syntax) {
        SqlText.firstControl(sql, syntax);
        SqlText.forDriver(sql);
        try {
            assertThat(SqlText.parse(sql, syntax).statements).isNotEmpty();
        } catch (IllegalArgumentException e) {
            assertThat(e).hasMessageContaining(SqlText.quote(sql));
        }
    }

    @Property(seed = "4", tries = 300)
    void theWorkIsLinearInTheText(@ForAll("noise") String start, @ForAll("noise") String unit, @ForAll Syntax syntax) {
        String sql = start + unit.repeat(500);
        Chars chars = Chars.of(sql);
        long[] reads = {0};
        Chars counted = index -> {
            reads[0]++;
            return chars.at(index);
        };
        StatementScanner scanner = new StatementScanner(new Lexer(counted, syntax), syntax);
        try {
            while (scanner.next() != Token.END) {
                scanner.control();
            }
        } catch (UnterminatedException e) {
            assertThat(e.offset).isLessThan(sql.length());
        }

        assertThat(reads[0]).isLessThan(12L * sql.length() + 12);
    }

    private static String escaped(String text) {
        return text.replace("\\", "\\\\").replace("'", "\\'");
    }

    private static String select(List<String> parts, String marker) {
        return parts.stream()
                .map(part -> part.equals(PARAMETER) ? marker : part)
                .collect(Collectors.joining(",", "select ", ""));
    }

    private static List<BoundSql> bind(List<List<String>> statements) {
        String sql = statements.stream().map(parts -> select(parts, PARAMETER)).collect(Collectors.joining(";"));
        return SqlText.parse(sql, Syntax.POSTGRESQL).bind(Bindings.EMPTY.withOptional("p", 1), value -> value);
    }

    /** The tokens that the server acts on, with each string's quoting taken off. */
    private static List<String> meaning(String sql) {
        List<String> tokens = new ArrayList<>();
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            String text = lexer.text();
            if (token == Token.STRING && text.startsWith("$")) {
                int tag = text.indexOf('$', 1) + 1;
                tokens.add(text.substring(tag, text.length() - tag));
            } else if (token == Token.STRING && lexer.hasEscapes()) {
                tokens.add(text.substring(text.indexOf('\'') + 1).replaceAll("(?s)[\\\\'](.)", "$1"));
            } else if (!token.isComment()) {
                tokens.add(text);
            }
        }
        return tokens;
    }

    /** Statements and parameters, as r2dbc-postgresql counts them. */
    private static List<Object> driverCounts(String sql) throws ReflectiveOperationException {
        Object parsed = accessible(Class.forName("io.r2dbc.postgresql.PostgresqlSqlParser"), "parse", String.class)
                .invoke(null, sql);
        return List.of(
                accessible(parsed.getClass(), "getStatementCount").invoke(parsed),
                accessible(parsed.getClass(), "getParameterCount").invoke(parsed));
    }

    private static Method accessible(Class<?> type, String name, Class<?>... parameters) throws NoSuchMethodException {
        Method method = type.getDeclaredMethod(name, parameters);
        method.setAccessible(true);
        return method;
    }
}
