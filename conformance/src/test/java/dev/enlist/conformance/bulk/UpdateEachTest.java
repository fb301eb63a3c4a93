package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import java.time.Instant;
import java.time.LocalDate;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class UpdateEachTest extends OnBothPaths {

    private static final String INSERT = "insert into guest (seat_number) values (:seat_number)";

    record Guest(int seatNumber) {}

    record Key(long id, int seatNumber) {}

    @BeforeEach
    void createGuests() {
        pg.execute("create table guest (id bigint generated always as identity, seat_number int unique)");
    }

    private static Flux<Guest> guests(int count) {
        return Flux.range(0, count).map(i -> new Guest(count - i));
    }

    private long stored() {
        return pg.queryLong("select count(*) from guest");
    }

    @Test
    void keysComeInInputOrder() {
        Flux<Key> keys = db.sql(INSERT + " returning id, seat_number").updateEach(guests(2_100), Key.class);
        List<Key> expected = IntStream.range(0, 2_100)
                .mapToObj(i -> new Key(i + 1, 2_100 - i))
                .toList();

        assertThat(await(keys.collectList())).isEqualTo(expected);
        pg.execute("truncate guest restart identity");
        assertThat(await(REQUIRED.run(keys.collectList()))).isEqualTo(expected);
    }

    @Test
    void generatedColumnsCanBeNamedInstead() {
        for (String end : List.of("", ";\n", " -- a guest", "; -- a guest")) {
            pg.execute("truncate guest restart identity");

            assertThat(await(db.sql(INSERT + end)
                            .updateEach(guests(2), Long.class, "id")
                            .collectList()))
                    .containsExactly(1L, 2L);
        }
        assertThat(failureOf(db.sql(INSERT).updateEach(guests(2), Long.class, "id; drop table t")))
                .hasMessageStartingWith("Not a column name");
    }

    @Test
    void outsideAScopeAKeyMeansThatAllRowsAreCommitted() {
        assertThat(await(db.sql(INSERT)
                        .updateEach(guests(1_100), Long.class, "id")
                        .next()))
                .isEqualTo(1);
        assertThat(stored()).isEqualTo(1_100);
    }

    @Test
    void inATransactionLeavingTheKeysEarlyDoomsIt() {
        Flux<Long> keys = db.sql(INSERT).updateEach(guests(5_000), Long.class, "id");

        assertThat(failureOf(REQUIRED.run(keys.next()))).isInstanceOf(TransactionAbortedException.class);
        assertThat(stored()).isZero();
    }

    @Test
    void aStatementCanRunForEachKey() {
        Flux<Integer> keys = db.sql(INSERT).updateEach(guests(1_100), Integer.class, "id");

        await(REQUIRED.run(keys.concatMap(this::insert).then()));

        assertThat(ids()).hasSize(1_100);
    }

    @Test
    void keysThatAreMissingOrUnmappableLeaveNothing() {
        assertThat(failureOf(db.sql(INSERT).updateEach(guests(2), Long.class))).hasMessageContaining("returned no key");
        assertThat(failureOf(db.sql(INSERT).updateEach(guests(2), Key.class, "id")))
                .isInstanceOf(MappingException.class);
        assertThat(stored()).isZero();
    }

    @Test
    void aRecordThatWritesNothingHasNoKey() {
        Flux<Guest> twice = Flux.just(new Guest(7), new Guest(7), new Guest(8));
        Query insert = db.sql(INSERT + " on conflict do nothing returning seat_number");

        assertThat(await(insert.updateEach(twice, Integer.class).collectList())).containsExactly(7, 8);
    }

    @Test
    void boundValuesListsAndSeveralStatementsServeEachRecord() {
        record Party(int host, List<Integer> seats) {}
        await(db.sql(INSERT).updateEach(guests(6)));
        Query leave = db.sql("""
                        delete from guest where seat_number in (:seats) and seat_number not in (:kept);
                        insert into t values (:host + :base)""").bind("kept", List.of(2)).bind("base", 100);

        long count = await(leave.updateEach(
                Flux.just(new Party(1, List.of(1, 2, 3)), new Party(2, List.of()), new Party(3, List.of(6)))));

        assertThat(count).isEqualTo(6);
        assertThat(pg.queryList("select seat_number from guest order by 1", Integer.class))
                .containsExactly(2, 4, 5);
        assertThat(ids()).containsExactly(101, 102, 103);
    }

    @Test
    void aMissingNameOrTransactionControlFailsBeforeAnythingIsSent() {
        assertThat(failureOf(db.sql("insert into t values (:seat)").updateEach(guests(1))))
                .hasMessageStartingWith("No value bound for :seat (bound: :seatNumber)");
        assertThat(failureOf(db.sql(INSERT + "; commit").updateEach(guests(1))))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(stored()).isZero();
    }

    @Test
    @NeedsOwnSession("no statement stays prepared")
    void nullsDoNotMultiplyThePreparedStatements() {
        record Sparse(String a, String b, LocalDate c, Instant d) {}
        pg.execute("create table sparse (a text, b text, c date, d timestamptz)");
        Database single = path.database(pg.pool(1));
        Flux<Sparse> everyPattern = Flux.range(0, 16)
                .map(nulls -> new Sparse(
                        (nulls & 1) > 0 ? null : "a",
                        (nulls & 2) > 0 ? null : "b",
                        (nulls & 4) > 0 ? null : LocalDate.EPOCH,
                        (nulls & 8) > 0 ? null : Instant.EPOCH));

        await(single.sql("insert into sparse values (:a, :b, :c, :d)").updateEach(everyPattern));

        assertThat(pg.queryLong("select count(distinct sparse) from sparse")).isEqualTo(16);
        assertThat(await(single.sql("select count(*) from pg_prepared_statements where statement like 'insert%'")
                        .mapTo(Long.class)
                        .one()))
                .isEqualTo(1);
    }

    @Test
    @SuppressWarnings("unchecked")
    void bareIdsAreRefusedWithTheRemedy() {
        record GuestId(long value) {}
        Query insert = db.sql("insert into t values (:id)");
        Flux<Record> numbers = (Flux<Record>) (Flux<?>) Flux.just(1L);

        assertThat(failureOf(insert.updateEach(Flux.just(new GuestId(1)))))
                .hasMessageContainingAll("No value bound for :id", "updateEach", "write :value");
        for (Mono<Long> load : List.of(insert.updateEach(numbers), db.copyInto("t", numbers))) {
            assertThat(failureOf(load))
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageContainingAll("java.lang.Long", "record");
        }
        await(db.sql("insert into t values (:value)").updateEach(Flux.just(new GuestId(1))));
        assertThat(ids()).containsExactly(1);
    }
}
