package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PlaceholdersTest {

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '~', textBlock = """
            POSTGRESQL => select array[:a], array[1, :b] => select array[$1], array[1, $2]
            POSTGRESQL => select :a::int, :a, doc ? :k => select $1::int, $1, doc ? $2
            POSTGRESQL => select arr[:a : :b], arr[1: :b] => select arr[$1 : $2], arr[1: $2]
            POSTGRESQL => select array[case when x then :a else :b end] => select array[case when x then $1 else $2 end]
            POSTGRESQL => select arr[f(x, :a):hi] => select arr[f(x, $1):hi]
            POSTGRESQL => select f(x := :a, y=>:b) limit:c => select f(x := $1, y=>$2) limit $3
            POSTGRESQL => select a$b$, :größe, c$b$ => select a$b$, $1, c$b$
            POSTGRESQL => select '\\', :a, U&'\\', :b, date'\\', :c => select '\\', $1, U&'\\', $2, date'\\', $3
            POSTGRESQL => select $2, $5, $2 => select $1, $2, $1
            POSTGRESQL => select 1 where :a is null or x = :a => select 1 where $1::text is null or x = $2
            POSTGRESQL => select x + :a is not null => select x + $1 is not null
            MARIADB => select :a, `:x`, 'it\\'s :x', "\\":x", :a # :x => select ?, `:x`, 'it\\'s :x', "\\":x", ?
            MARIADB => select @x := 1--:a /* /* */ + :b => select @x := 1--? /* /* */ + ?
            MARIADB => select /*!50000 :a + */ $$, :b => select /*!50000 ? + */ $$, ?
            H2 => select :a, $$:x$$, :a // :x => select $1, $$:x$$, $1
            SQL_SERVER => select [a]]:x], :a, :b, :a => select [a]]:x], @p1, @p2, @p1
            ORACLE => select q'[it's :x]', :a from dual => select q'[it's :x]', ? from dual
            """)
    void parametersBecomeTheDriversMarkers(Syntax syntax, String sql, String expected) {
        assertThat(SqlText.parse(sql, syntax).single().sql()).isEqualTo(expected);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "select arr[1:2], arr[lo:hi], arr[lo :hi], arr[f(1):n], arr[\"lo\":hi], arr[t.limit:hi], arr[:2]",
                "select ':x;$1', E'\\':x', $t$ :x; $t$, \"a:b\", U&\"a:b\", $é$ $e$ :x $é$",
                "select /* /* :x */ :y; */ 1 -- :z;\n + 1",
                "select E'a' -- it's\n '\\' :x'",
                "select json_object('k':v, k:v)",
                "prepare p(int) as select $1",
                "create or replace function f(int) returns int return $1 + 1"
            })
    void lookalikesAreLeftAlone(String sql) {
        SqlTemplate template = parse(sql).single();

        assertThat(template.parameterCount()).isZero();
        assertThat(template.sql()).isEqualTo(sql);
    }

    @Test
    void statementsShareNamesAndNumberTheirOwnMarkers() {
        List<BoundSql> bound = parse("select :a, :b;; select :b; -- done")
                .bind(Bindings.EMPTY.with("a", 1).with(":b", 2), value -> value);

        assertThat(bound).extracting(BoundSql::sql).containsExactly("select $1, $2", "select $1");
        assertThat(bound.get(0).values()).containsExactly(1, 2);
        assertThat(bound.get(1).values()).containsExactly(2);
    }

    @Test
    void anAnonymousMarkerRepeatsItsValue() {
        SqlText text = SqlText.parse("select $2, $1, $2", Syntax.MARIADB);

        assertThat(text.single().sql()).isEqualTo("select ?, ?, ?");
        assertThat(values(text, Bindings.EMPTY.with("$1", "a").with("$2", "b"))).containsExactly("b", "a", "b");
    }

    @Test
    void theLaterValueWinsEvenIfItIsNull() {
        Bindings bindings =
                Bindings.EMPTY.with("a", 1).with("b_c", 2).with("a", null).withOptional("bC", 3);

        assertThat(values(parse("select :a, :b_c"), bindings)).containsExactly(null, 3);
    }

    @Test
    void propertiesMayGoUnusedAndAnswerToSnakeCase() {
        Bindings bindings = Bindings.EMPTY
                .withOptional("customerId", 1)
                .withOptional("homeURL", 2)
                .withOptional("spare", 3);

        assertThat(values(parse("select :customer_id, :customerId, :home_url"), bindings))
                .containsExactly(1, 1, 2);
        assertThat(values(parse("select :customer_id"), bindings)).containsExactly(1);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> values(parse("select :customerid"), bindings))
                .withMessageContaining("No value bound for :customerid");
    }

    @Test
    void onlyRealValuesAreConverted() {
        Bindings bindings = Bindings.EMPTY
                .with("a", 1)
                .with("b", null)
                .with("c", new TypedNull(String.class))
                .with("d", new Untyped("x"));

        assertThat(parse("select :a, :b, :c, :d")
                        .bind(bindings, value -> "<" + value + ">")
                        .get(0)
                        .values())
                .containsExactly("<1>", null, new TypedNull(String.class), new Untyped("x"));
    }

    @Test
    void aMissingNameIsReportedWithoutTheValues() {
        Bindings bindings = Bindings.EMPTY.with("customer_id", "secret").with("total", 5);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> values(parse("select :customerId,\n  :total"), bindings))
                .withMessage("No value bound for :customerId (bound: :customer_id, :total) in \"select :customerId,"
                        + " :total\". Names are case-sensitive; bind it with bind(\"customerId\", value).");
    }

    @Test
    void anUnusedNameIsAnError() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> values(
                        parse("select :a, ':b'"), Bindings.EMPTY.with("a", 1).with("b", 2)))
                .withMessageContaining("bound for :b, which is not a parameter (parameters: :a)");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '~', textBlock = """
            POSTGRESQL => select :a; select $1 => Both :a and $1
            POSTGRESQL => select E'a\\' => Unterminated string at line 1, column 8
            POSTGRESQL => select "a => Unterminated quoted name
            POSTGRESQL => select $a$ $b$ => Close it with $a$
            POSTGRESQL => select /* /* */ => Unterminated comment
            POSTGRESQL => ; /* nothing */ ; => There is no statement
            MARIADB => select ?, :a => A ? marker
            """)
    void malformedTextIsRefused(Syntax syntax, String sql, String message) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> SqlText.parse(sql, syntax))
                .withMessageContaining(message);
    }

    @Test
    void aNulCharacterIsRefusedEvenInAString() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> parse("select\n'\0'"))
                .withMessageContaining("NUL character stands at line 2, column 2");
    }

    @Test
    void aStatementTakes65535ParametersAndNoMore() {
        String sql =
                IntStream.range(0, 65_535).mapToObj(i -> ":p_" + i).collect(Collectors.joining(",", "select ", ""));
        Bindings bindings = Bindings.EMPTY;
        for (int i = 0; i < 65_535; i++) {
            bindings = bindings.withOptional("p" + i, i);
        }

        assertThat(values(parse(sql), bindings)).hasSize(65_535).startsWith(0).endsWith(65_534);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> parse(sql + ", :more"))
                .withMessageContaining("More than 65,535 parameters");
    }

    @Test
    void theSqlIsComputedOnce() {
        String sql = "select :a where b in (:a)";

        assertThat(parse(sql).bind(Bindings.EMPTY.with("a", 1), v -> v).get(0).sql())
                .isSameAs(parse(sql).single().sql());
    }

    @Test
    void theCacheDropsColdTextsAndKeepsHotOnes() {
        SqlText cold = parse("select 'cold'");
        SqlText hot = parse("select 'hot'");
        for (int i = 0; i < 20_000; i++) {
            parse("select " + i);
            assertThat(parse("select 'hot'")).isSameAs(hot);
        }

        assertThat(parse("select 'cold'")).isNotSameAs(cold);
    }

    @Test
    void theCacheIsBoundedInCharactersToo() {
        SqlText first = parse("select 'first'");
        for (int i = 0; i < 30; i++) {
            parse("select '" + "x".repeat(100_000) + "', " + i);
        }

        assertThat(parse("select 'first'")).isNotSameAs(first);
    }

    private static SqlText parse(String sql) {
        return SqlText.parse(sql, Syntax.POSTGRESQL);
    }

    private static Object[] values(SqlText text, Bindings bindings) {
        return text.bind(bindings, value -> value).get(0).values();
    }
}
