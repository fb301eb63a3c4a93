package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionAbortedException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class ReadingTest extends OnBothPaths {

    enum Size {
        SMALL,
        LARGE,
        large
    }

    record Item(int itemId, Optional<String> note, List<Integer> parts, String doc) {}

    static final class Bean {
        int id;
        String name;
        transient String cached;
    }

    private <T> T read(String expression, Class<T> type) {
        return await(db.sql("select " + expression).mapTo(type).one());
    }

    private Throwable refusal(String expression, Class<?> type) {
        Throwable failure = failureOf(db.sql("select " + expression).mapTo(type).one());
        assertThat(failure).isInstanceOf(MappingException.class);
        return failure;
    }

    @Test
    void oneIsEmptyForNoRowOrNullAndAnErrorForTwo() {
        assertThat(read("1 where false", Integer.class)).isNull();
        assertThat(read("null::int", Integer.class)).isNull();
        assertThat(refusal("generate_series(1, 2)", Integer.class)).hasMessageContaining("more than one row");
    }

    @Test
    void aListCannotHoldNull() {
        assertThat(failureOf(
                        db.sql("select null::int as n").mapTo(Integer.class).list()))
                .isInstanceOf(MappingException.class)
                .hasMessageContaining("column n");
    }

    @Test
    void recordsTakeOptionalsListsAndJson() {
        assertThat(read("1 item_id, null::text note, array[1, 2] parts, '[1]'::jsonb doc, 0 extra", Item.class))
                .isEqualTo(new Item(1, Optional.empty(), List.of(1, 2), "[1]"));
    }

    @Test
    void aMisfitNamesColumnAndField() {
        String rest = " item_id, 'n' note, array[1] parts, 'd' doc";

        assertThat(refusal("null::int" + rest, Item.class)).hasMessageContainingAll("item_id", "itemId");
        assertThat(refusal("5000000000" + rest, Item.class))
                .hasMessageContainingAll("item_id", "itemId")
                .hasMessageNotContaining("5000000000");
        assertThat(refusal("1 item_id, 'n' note, 'd' doc", Item.class)).hasMessageContaining("parts");
    }

    @Test
    void aBeanNeedsAColumnForEachPropertyThatIsNotTransient() {
        Bean bean = read("1 as id, 'a' as name", Bean.class);

        assertThat(Arrays.asList(bean.id, bean.name, bean.cached)).containsExactly(1, "a", null);
        assertThat(refusal("1 as id, 2 as other", Bean.class)).hasMessageContaining("name");
    }

    @Test
    void enumsAreReadExactlyThenIgnoringCase() {
        assertThat(read("'large'", Size.class)).isEqualTo(Size.large);
        assertThat(read("'small'", Size.class)).isEqualTo(Size.SMALL);
        refusal("'huge'", Size.class);
    }

    @Test
    void aNumericBecomesTheNearestDouble() {
        assertThat(read("0.1", Double.class)).isEqualTo(0.1);
        assertThat(read("'NaN'::numeric", Double.class)).isNaN();
        assertThat(read("0.12345678901234567890123", Double.class)).isEqualTo(0.12345678901234568);
        refusal("1e400", Double.class);
    }

    @Test
    void aMomentIsNotALocalTime() {
        refusal("now()", LocalDateTime.class);
    }

    @Test
    void aTimestampBecomesAnInstantInTheDriversZone() {
        db = path.database(Pools.withOptions(pg, "timeZone=Asia/Tokyo"));

        assertThat(read("timestamp '2020-01-01 09:00'", Instant.class)).isEqualTo("2020-01-01T00:00:00Z");
    }

    @Test
    void infiniteDatesAreMinAndMax() {
        assertThat(read("'infinity'::date", LocalDate.class)).isEqualTo(LocalDate.MAX);
        assertThat(read("'-infinity'::timestamp", LocalDateTime.class)).isEqualTo(LocalDateTime.MIN);
        assertThat(read("'infinity'::timestamptz", Instant.class)).isEqualTo(Instant.MAX);
    }

    @Test
    void aFunctionSeesTheRowAsTheDriverShowsIt() {
        pg.execute("create type mood as enum ('sad')");
        Rows<List<Object>> described = db.sql("select 1 as \"Id\", 'sad'::mood as mood")
                .map(row -> List.of(
                        row.get("id", long.class),
                        row.get("MOOD", String.class),
                        row.getMetadata().contains("ID"),
                        row.getMetadata().getColumnMetadata(0).getType().getName(),
                        row.getMetadata().getColumnMetadata(1).getType().getName()));

        assertThat(await(described.one()))
                .containsExactly(1L, "sad", true, "INT4", "" + pg.queryLong("select 'mood'::regtype::oid::int8"));
    }

    @Test
    void aRowLargerThanEveryBufferArrivesWhole() {
        String large = "é😀".repeat(2_000_000);

        assertThat(await(db.sql("select :v")
                                .bind("v", large)
                                .mapTo(String.class)
                                .one())
                        .equals(large))
                .isTrue();
        assertThat(read("1", Integer.class)).isEqualTo(1);
    }

    @Test
    void aWriteWhoseMappingFailsHasCommittedOutsideATransactionOnly() {
        Function<Integer, Mono<UUID>> write = id -> db.sql("insert into t values (:id) returning id")
                .bind("id", id)
                .mapTo(UUID.class)
                .one();

        assertThat(failureOf(write.apply(1))).isInstanceOf(MappingException.class);
        assertThat(failureOf(REQUIRED.run(write.apply(2).onErrorComplete())))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(MappingException.class);
        assertThat(ids()).containsExactly(1);
    }
}
