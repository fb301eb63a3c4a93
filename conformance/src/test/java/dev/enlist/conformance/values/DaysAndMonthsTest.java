package dev.enlist.conformance.values;

import static java.time.DayOfWeek.FRIDAY;
import static java.time.DayOfWeek.MONDAY;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import java.time.DayOfWeek;
import java.time.Month;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class DaysAndMonthsTest extends OnBothPaths {

    record Shift(DayOfWeek name, DayOfWeek number) {}

    @BeforeEach
    void createShifts() {
        pg.execute("create table shift (name text, number smallint)");
    }

    private Query insert() {
        return db.sql("insert into shift values (:name, :number)").bind(new Shift(MONDAY, FRIDAY));
    }

    private List<String> rows(String table) {
        return pg.queryList("select r::text from " + table + " r", String.class);
    }

    private String text(String sql, Object day) {
        return await(
                REQUIRED.run(db.sql(sql).bind("day", day).mapTo(String.class).one()));
    }

    @Test
    void textGetsTheNameAndAnIntegerTheNumber() {
        await(insert().update());
        await(REQUIRED.run(insert().defer().then(insert().defer())));
        await(db.batch(insert(), insert()).execute());
        await(db.copyInto("shift", Flux.just(new Shift(MONDAY, FRIDAY))));

        assertThat(rows("shift")).hasSize(6).containsOnly("(MONDAY,5)");
    }

    @Test
    void enumsAndDomainsGoByWhatTheyHold() {
        record Rota(DayOfWeek label, Month small, Month word, List<Month> smalls) {}
        pg.execute("""
                create type weekday as enum ('MONDAY'); create domain small as int; create domain word as text;
                create domain smalls as small[];
                create table rota (label weekday, small small, word word, smalls smalls)""");
        Flux<Rota> rotas =
                Flux.just(new Rota(MONDAY, Month.MAY, Month.MAY, List.of(Month.MAY)), new Rota(null, null, null, null));

        await(db.sql("insert into rota values (:label, :small, :word, :smalls)").updateEach(rotas));
        await(db.copyInto("rota", rotas));

        assertThat(rows("rota")).containsExactly("(MONDAY,5,MAY,{5})", "(,,,)", "(MONDAY,5,MAY,{5})", "(,,,)");
    }

    @Test
    void comparisonsFindWhatWasStored() {
        await(insert().update());

        assertThat(text("select count(*) from shift where :day is null or name = :day", MONDAY))
                .isEqualTo("1");
        assertThat(text("select count(*) from shift where name in (:day)", List.of(MONDAY, FRIDAY)))
                .isEqualTo("1");
        assertThat(text("select count(*) from shift where number in (:day)", List.of(MONDAY, FRIDAY)))
                .isEqualTo("1");
        assertThat(text("select extract(isodow from date '2024-01-01') = :day", MONDAY))
                .isEqualTo("true");
    }

    @Test
    void whereTheServerExpectsNoTypeItIsTheNumber() {
        await(insert().update());

        assertThat(text("select json_build_array(:day)", MONDAY)).isEqualTo("[1]");
        assertThat(text("select name from shift, (values (:day)) v (d) where d = number", FRIDAY))
                .isEqualTo("MONDAY");
        assertThat(text("select number = :day from shift group by number = :day", FRIDAY))
                .isEqualTo("true");
        assertThat(text("select name from shift where name = :day and json_build_array(:day) is not null", MONDAY))
                .isEqualTo("MONDAY");
    }

    @Test
    void oneParameterForTextAndForANumberIsRefused() {
        assertThat(failureOf(db.sql("insert into shift values (:day, :day)")
                        .bind("day", MONDAY)
                        .update()))
                .hasMessageContainingAll("DayOfWeek", "two names")
                .hasMessageNotContaining("MONDAY");
        assertThat(rows("shift")).isEmpty();
    }

    @Test
    void theColumnIsTheOneThatTheStatementMeets() {
        Query fill = db.sql("insert into late values (:day)").bind("day", MONDAY);
        await(db.batch(db.sql("create table late (day text)"), fill).execute());
        assertThat(rows("late")).containsExactly("(MONDAY)");

        await(REQUIRED.run(
                db.sql("drop table late; create table late (day int)").defer().then(fill.update())));
        assertThat(rows("late")).containsExactly("(1)");

        pg.execute("alter table late alter day type text");
        await(TransactionScope.required().setting("search_path", pg.schema()).run(fill.update()));
        assertThat(rows("late")).containsExactly("(1)", "(MONDAY)");
    }

    @Test
    void aFaultyStatementGivesItsOwnError() {
        Query faulty = db.sql("insert into absent values (:day)").bind("day", MONDAY);

        assertThat(sqlState(failureOf(faulty.update()))).isEqualTo("42P01");
        await(REQUIRED.run(insert(1)
                .then(TransactionScope.nested().run(faulty.update()).onErrorComplete())
                .then(insert().update())));

        assertThat(ids()).containsExactly(1);
        assertThat(rows("shift")).containsExactly("(MONDAY,5)");
    }

    @Test
    void aLockTimeoutIsNotTakenForAnAnswer() {
        pg.execute("begin", "lock table shift");
        Throwable failure = failureOf(REQUIRED.setting("lock_timeout", "20ms").run(insert().update()));
        pg.execute("commit");

        assertThat(sqlState(failure)).isEqualTo("55P03");
    }
}
