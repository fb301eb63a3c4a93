package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import java.util.function.IntFunction;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Under row-level security {@code copyInto} writes by multi-row inserts, of which the server names no row. */
class SecuredLoadTest extends WithReports {

    record Item(String id, String tenant, Integer amount, Integer parent) {}

    private static final int ROWS = 2_300;

    @BeforeEach
    void secure() {
        db = path.database(pg.asOrdinaryRole().pool());
        pg.execute(
                "insert into t values (1)",
                "create table item (id int primary key, tenant text, amount int not null check (amount > 0), parent int references t)",
                "alter table item enable row level security",
                "create policy own on item using (tenant = 'ours')");
    }

    private static Item good(int row) {
        return new Item("" + row, "ours", 1, 1);
    }

    private Mono<Long> load(int rows, int badRow, Item bad) {
        return db.copyInto("item", Flux.range(1, rows).map(row -> row == badRow ? bad : good(row)));
    }

    @Test
    void everyKindOfBadRowIsNamed() {
        List<Item> kinds = List.of(
                new Item("0", "theirs", 1, 1),
                new Item("0", "ours", -1, 1),
                new Item("0", "ours", null, 1),
                new Item("0", "ours", 1, 2),
                new Item("not a number", "ours", 1, 1),
                good(1));
        Random random = new Random(26);
        for (Item bad : kinds) {
            for (int row : List.of(2 + random.nextInt(ROWS - 1), random.nextBoolean() ? 501 : ROWS)) {
                assertThat(notes(load(ROWS, row, bad)))
                        .as("%s", bad)
                        .contains("Input row " + row + " failed.")
                        .doesNotContain("One of");
                assertThat(notes(REQUIRED.run(insert(7).then(load(ROWS, row, bad)))))
                        .contains("Input row " + row + " failed.");
            }
        }
        assertThat(pg.queryLong("select count(*) from item")).isZero();
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aRowThatCollidesWithAnEarlierPieceIsNamed() {
        assertThat(notes(load(20_000, 12_345, good(3)))).contains("Input row 12345 failed.");
        assertThat(await(load(20_000, 0, good(0)))).isEqualTo(20_000);
    }

    @Test
    void aSwallowedFailureStillRollsBackItsTransaction() {
        Throwable failure =
                failureOf(REQUIRED.run(insert(7).then(load(10, 5, good(1)).onErrorComplete())));
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(ids()).containsExactly(1);
        assertThat(pg.queryLong("select count(*) from item")).isZero();
    }

    @Test
    void rowsThatReferToLaterRowsGetARangeAndNeverTheWrongRow() {
        pg.execute("alter table item drop constraint item_parent_fkey, add foreign key (parent) references item");
        IntFunction<Item> child = row -> new Item("" + row, "ours", 1, 10);
        assertThat(notes(db.copyInto(
                        "item",
                        Flux.range(1, 10).map(row -> row == 8 ? new Item("8", "ours", 1, 99) : child.apply(row)))))
                .contains("One of input rows 1 to 10 failed.");
        assertThat(await(db.copyInto("item", Flux.range(1, 10).map(child::apply))))
                .isEqualTo(10);
    }

    @Test
    void aTriggerIsBlamedOnARowOnlyIfThatRowIsAtFault() {
        pg.execute(
                "create function pairs() returns trigger language plpgsql as $$ begin if (select count(*) % 2 = 1 or max(amount) = 2 from item)"
                        + " then raise 'unbalanced'; end if; return null; end $$",
                "create trigger pairs after insert on item for each statement execute function pairs()");
        assertThat(notes(load(6, 6, new Item("6", "ours", 2, 1)))).contains("One of input rows 1 to 6 failed.");

        pg.execute(
                "drop trigger pairs on item",
                "create function small() returns trigger language plpgsql as $$ begin if new.amount = 2 then raise 'large'; end if; return new; end $$",
                "create trigger small before insert on item for each row execute function small()");
        assertThat(notes(load(6, 4, new Item("4", "ours", 2, 1)))).contains("Input row 4 failed.");
    }

    @Test
    void aFailureThatNoRowHasCausedNamesNone() {
        Flux<Item> rows = Flux.just(good(1), good(2))
                .concatWith(db.sql("insert into t values (1)").defer().cast(Item.class));
        assertThat(notes(REQUIRED.run(db.copyInto("item", rows))))
                .contains("insert into t")
                .doesNotContain("nput row");

        pg.execute("do $$ begin execute format('revoke insert on item from %I', '"
                + await(db.sql("select current_user::text").mapTo(String.class).one()) + "'); end $$");
        assertThat(notes(load(6, 0, good(0)))).doesNotContain("Input row 1 failed.");
    }

    @Test
    void aLoadOfSeveralInsertsCommitsOnlyIfItIsNotCancelled() {
        pg.execute(
                "create function gate() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock(hashtext(current_schema)); return null; end $$",
                "create trigger gate after insert on item for each statement execute function gate()",
                "begin",
                "select pg_advisory_xact_lock(hashtext(current_schema))");
        Disposable load = load(ROWS, 0, good(0)).subscribe();
        pg.awaitLockWait();
        load.dispose();
        pg.execute("rollback");
        pg.assertClean(PATIENCE);
        assertThat(pg.queryLong("select count(*) from item")).isZero();
    }
}
