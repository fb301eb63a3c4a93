package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import java.time.Instant;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;

/** A collection is its elements or one array, and never one value. */
class ListsInPlacesTest extends WithTypedColumns {

    record Names(List<String> all) {}

    private List<Integer> found(String condition, Object... bound) {
        return found(db, condition, bound);
    }

    private static List<Integer> found(Database database, String condition, Object... bound) {
        Query query = database.sql("select id from p where " + condition + " order by id");
        for (int i = 0; i < bound.length; i++) {
            query = query.bind(String.valueOf((char) ('a' + i)), bound[i]);
        }
        return await(query.mapTo(Integer.class).list());
    }

    @Test
    void aListAmongOtherElementsKeepsTheRowsThatItNames() {
        await(db.sql("delete from p where body not in (:keep, 'root')")
                .bind("keep", List.of("hello", "other"))
                .update());

        assertThat(pg.queryList("select id from p", Integer.class)).containsExactly(1);
    }

    @Test
    void anyListCanStandAmongOtherElements() {
        assertThat(found("id in (0, :a)", List.of(2L, 3L))).containsExactly(2);
        assertThat(found("id in (:a, :b)", new int[] {1}, Set.of(2))).containsExactly(1, 2);
        assertThat(found("low in ('on_hold', :a)", List.of(Status.DONE))).containsExactly(2);
        assertThat(found("email in ((:a), :b)", List.of("ANN@x.org"), "none")).containsExactly(1);
        assertThat(found("at in (:a, now())", List.of(Instant.parse("2020-01-01T00:00:00Z"))))
                .containsExactly(1);
        assertThat(found("id in (:a, 0) or id = any(:a) or body = :b", List.of(1), "x"))
                .containsExactly(1);
        assertThat(found("id not in (:a, 0)", Arrays.asList(1, null))).isEmpty();
    }

    @Test
    void anEmptyListAmongOtherElementsAddsNone() {
        List<Integer> none = List.of();
        assertThat(found("id in (:a, 1)", none)).containsExactly(1);
        assertThat(found("id not in (1, :a)", none)).containsExactly(2);
        assertThat(found("id in (:a, :a, :b, :a)", none, List.of(2))).containsExactly(2);
        assertThat(found("id in (:a, :b) or id = :c", none, none, 1)).containsExactly(1);
        assertThat(found("true = id + :c not in (:a, :b)", none, none, 1)).containsExactly(1, 2);
    }

    @Test
    void listsAreStillArraysAmongArrays() {
        assertThat(found("tags in (:a, :b)", List.of("x", "y"), List.of("y"))).containsExactly(2);
        assertThat(found("sizes in (:a, '{}')", List.of(1, 2))).containsExactly(1);
    }

    @Test
    void aListInAnOptionalOrFromAConverterIsAList() {
        List<String> both = List.of("hello", "ann@X.org");
        Database converting = db.writing(Names.class, Names::all);

        assertThat(found("body in (:a)", Optional.of(both))).containsExactly(1, 2);
        assertThat(found("body not in (:a)", Optional.of(both))).isEmpty();
        assertThat(found(converting, "body in (:a)", new Names(both))).containsExactly(1, 2);
        assertThat(found("(id, body) in (:a)", Optional.of(List.of(List.of(1, "hello")))))
                .containsExactly(1);
        assertThat(found("tags = array[:a]", Optional.of(List.of("x")))).containsExactly(1);
    }

    @Test
    void eachValueIsConvertedOnce() {
        record Row(List<String> tags, String body) {}
        AtomicInteger calls = new AtomicInteger();
        Database marking = db.writing(String.class, text -> text + calls.incrementAndGet());

        await(marking.sql("update p set tags = :t where id = 1 and (:t is null or body not in (:t))")
                .bind("t", List.of("a"))
                .update());
        await(marking.sql("update p set tags = :tags, body = :body where id = 2")
                .updateEach(Flux.just(new Row(List.of("b"), "c"))));

        assertThat(pg.queryList("select tags::text || body from p order by id", String.class))
                .containsExactly("{a1}hello", "{b2}c3");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "body = :v",
                "body <> :v",
                ":v = body",
                "body like :v",
                "id = :v",
                "body is distinct from :v",
                "lower(body) in (lower(:v))",
                "body not in (:v::text, 'root')",
                "body is distinct from :v::text",
                "body <> cast(:v as text)",
                "(id, body) not in ((1, :v))",
                "body = coalesce(:v, body)"
            })
    void aListInPlaceOfOneValueIsRefused(String condition) {
        for (Object list : List.of(List.of("hello"), List.of(Status.NEW), List.of(1L), List.of(), new String[] {"a"})) {
            assertThat(failureOf(db.sql("delete from p where " + condition)
                            .bind("v", list)
                            .update()))
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageContaining("in (:name)")
                    .hasMessageNotContaining("hello");
        }
        assertThat(pg.queryLong("select count(*) from p")).isEqualTo(2);
    }

    @Test
    void aListOfNumbersIsComparedOnlyWithNumbers() {
        for (String column : List.of("body", "done", "doc")) {
            assertThat(failureOf(db.sql("delete from p where " + column + " not in (:v)")
                            .bind("v", List.of(1L))
                            .update()))
                    .hasMessageContaining("list of numbers");
        }
    }

    @Test
    void manyLongsServeAsInts() {
        assertThat(found(
                        "sizes && array[:a, 0]",
                        LongStream.range(3, 1_500).boxed().toList()))
                .containsExactly(2);
    }

    @Test
    void manyRowsThatMixStringsWithOtherValuesAreRefused() {
        List<List<Object>> rows = IntStream.range(0, 2_001)
                .mapToObj(i -> List.<Object>of(i, i == 0 ? LocalDate.EPOCH : "2020-01-01 12:00Z"))
                .toList();

        assertThat(failureOf(db.sql("select from p where (id, at) in (:v)")
                        .bind("v", rows)
                        .update()))
                .hasMessageContaining("Column 2 of the rows of :v");
    }

    @Test
    void aListOfEnumsRemovesKeysAsStringsDo() {
        assertThat(Stream.of(List.of("NEW"), List.of(Status.NEW), List.of())
                        .map(keys -> await(db.sql("select '{\"NEW\": 1, \"[]\": 2, \"{}\": 3}'::jsonb - :keys")
                                .bind("keys", keys)
                                .mapTo(String.class)
                                .one())))
                .containsExactly(
                        "{\"[]\": 2, \"{}\": 3}", "{\"[]\": 2, \"{}\": 3}", "{\"[]\": 2, \"{}\": 3, \"NEW\": 1}");
    }

    @Test
    void listsAndElementsAreJoined() {
        for (String column : List.of("id", "body", "key", "email", "at")) {
            assertThat(found(column + " = any(:a || :b)", List.of(), List.of())).isEmpty();
        }
        assertThat(found("id = any(:a || :b)", List.of(), List.of(2))).containsExactly(2);
        assertThat(found("body = any(:a || :b)", List.of("x"), "hello")).containsExactly(1);
        assertThat(found("low = any(array[:a]::low[])", List.of(Status.DONE))).containsExactly(2);
        assertThat(found("tags || :a = '{x,DONE}'", Status.DONE)).containsExactly(1);
        assertThat(found("lows || :a = '{new,on_hold}'", Status.ON_HOLD)).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {2_000, 2_001, 10_000})
    void anyNumberOfRowsIsComparedByItsColumnsTypes(int size) {
        List<List<Object>> rows = new ArrayList<>(IntStream.range(1, size)
                .mapToObj(i -> List.<Object>of("none" + i, Status.DONE, KEY))
                .toList());
        rows.add(List.of("ANN@x.org", Status.NEW, KEY.toUpperCase(Locale.ROOT)));
        List<List<Object>> pairs = IntStream.range(0, size)
                .mapToObj(i -> Arrays.<Object>asList(i + 2L, i == 0 ? null : "ab "))
                .toList();

        assertThat(found("id <> :b and (email, low, key) in (:a)", rows, 0)).containsExactly(1);
        assertThat(found("row(email, low, key) not in (:a)", rows)).containsExactly(2);
        assertThat(found("(id + :b, code) in (:a)", pairs, 2L)).containsExactly(1);
        assertThat(found("((id, code) not in (:a)) is null", pairs)).containsExactly(2);
    }
}
