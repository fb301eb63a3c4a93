package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.text.Syntax;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class InListTest {

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", textBlock = """
            POSTGRESQL => 2 => a in (:ids) or b NOT /* c */ IN( :ids ) => a = any($1) or b <> all($1)
            POSTGRESQL => 0 => x = 1 and a in (:ids) => x = 1 and a = any($1)
            POSTGRESQL => 2 => flag = a in (:ids) => flag = a operator(=) any($1)
            POSTGRESQL => 2 => f = case when a or b then 1 end not in (:ids) => f = case when a or b then 1 end operator(<>) all($1)
            POSTGRESQL => 2 => coalesce(a, b)in(:ids) => coalesce(a, b) = any($1)
            POSTGRESQL => 2 => (select a from t, u) in (:ids) => (select a from t, u) = any($1)
            POSTGRESQL => 0 => (a, b) not in (:ids) => (a, b) <> all('{}'::record[])
            MARIADB => 2 => a in (:ids) or b not in (:ids) => a in (?, ?) or b not in (?, ?)
            MARIADB => 0 => a not in (:ids) => a not in (select null from dual where 1 = 0)
            H2 => 2 => a in (:ids) or b in (:ids) => a in ($1, $2) or b in ($1, $2)
            H2 => 2 => array[:ids] => array[$1, $2]
            H2 => 0 => array[:ids] => array[]
            POSTGRESQL => 2 => array[:ids], array[0, :ids], a[:ids] => ($1), array[0, $2, $3], a[$1]
            H2 => 0 => (a, b) in (:ids) => (a, b) in (select null, null where 1 = 0)
            """)
    void aListIsRewrittenForItsServer(Syntax syntax, int size, String condition, String expected) {
        assertThat(bind(syntax, condition, Collections.nCopies(size, 1)).sql()).isEqualTo("select " + expected);
    }

    @Test
    void theArrayHasTheElementsCommonClass() {
        assertThat(array(new int[] {1, 2})).isInstanceOf(Integer[].class).isEqualTo(new Integer[] {1, 2});
        assertThat(array(Arrays.asList(1, null, 2L))).isInstanceOf(Long[].class).isEqualTo(new Long[] {1L, null, 2L});
        assertThat(array(List.of(1, BigDecimal.TEN))).isEqualTo(new BigDecimal[] {BigDecimal.ONE, BigDecimal.TEN});
        assertThat(array(List.of(1, 0.5))).isEqualTo(new Double[] {1.0, 0.5});
        assertThat(array(List.of(new byte[] {1}))).isInstanceOf(byte[][].class);
    }

    @Test
    void elementsWithNoTypeLeaveItToTheServer() {
        assertThat(array(Set.of())).isEqualTo(new Untyped("{}", Untyped.Shape.BLANK_LIST));
        assertThat(array(Arrays.asList(null, new TypedNull(Long.class))))
                .isEqualTo(new Untyped("{NULL,NULL}", Untyped.Shape.BLANK_LIST));
        assertThat(array(List.of(new Untyped("a\",\\"), new Untyped("NULL"))))
                .isEqualTo(new Untyped("{\"a\\\",\\\\\",\"NULL\"}", Untyped.Shape.LIST));
    }

    @Test
    void eachElementIsConverted() {
        BoundSql bound = SqlText.parse("select a in (:ids)", Syntax.POSTGRESQL)
                .bind(Bindings.EMPTY.with("ids", List.of(1, 2)), Object::toString)
                .get(0);

        assertThat(bound.values()[0]).isEqualTo(new String[] {"1", "2"});
    }

    @Test
    void bytesAndScalarsAreOneValue() {
        assertThat(bind(Syntax.POSTGRESQL, "a in (:ids)", new byte[2]).sql()).isEqualTo("select a in ($1)");
        assertThat(bind(Syntax.MARIADB, "a in (:ids)", 7).values()).containsExactly(7);
    }

    @Test
    void laterMarkersAreNumberedAfterAnExpandedList() {
        BoundSql bound = SqlText.parse("select :x, (a, b) in (:ids), :y, :x", Syntax.POSTGRESQL)
                .bind(
                        Bindings.EMPTY.with("x", 0).with("y", 9).with("ids", List.of(List.of(1, "a"), new Object[] {
                            2, null
                        })),
                        value -> value)
                .get(0);

        assertThat(bound.sql()).isEqualTo("select $1, (a, b) in (($2, $3), ($4, $5)), $6, $1");
        assertThat(bound.values()).containsExactly(0, 1, "a", 2, null, 9);
    }

    @Test
    void aCollectionElsewhereIsAnArrayWhereThereAreArrays() {
        assertThat(bind(Syntax.POSTGRESQL, ":ids", List.of("a")).values()[0]).isEqualTo(new String[] {"a"});
        assertThat(bind(Syntax.H2, ":ids", List.of()).values()[0]).isEqualTo(new Object[0]);
        assertRefused(Syntax.MARIADB, "a in (1, :ids)", List.of(1), "has no arrays");
    }

    @Test
    void listsThatCannotBeSentAreRefused() {
        assertRefused(Syntax.POSTGRESQL, "a in (:ids)", List.of(1, "a"), "mix java.lang.Integer with java.lang.String");
        assertRefused(Syntax.POSTGRESQL, "a in (:ids)", List.of(List.of(1)), "are collections or arrays themselves");
        assertRefused(Syntax.POSTGRESQL, "(a, b) in (:ids)", List.of(List.of(1)), "a row of 2 columns");
        assertRefused(Syntax.MARIADB, "a in (:ids)", new int[65_536], "More than 65,535 parameters");
    }

    private static void assertRefused(Syntax syntax, String condition, Object ids, String message) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bind(syntax, condition, ids))
                .withMessageContaining(message);
    }

    private static Object array(Object ids) {
        return bind(Syntax.POSTGRESQL, "a in (:ids)", ids).values()[0];
    }

    private static BoundSql bind(Syntax syntax, String condition, Object ids) {
        return SqlText.parse("select " + condition, syntax)
                .bind(Bindings.EMPTY.with("ids", ids), value -> value)
                .get(0);
    }
}
