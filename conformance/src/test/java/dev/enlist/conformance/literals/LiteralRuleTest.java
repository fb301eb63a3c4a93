package dev.enlist.conformance.literals;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import io.r2dbc.spi.R2dbcException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import reactor.core.publisher.Mono;

/**
 * A bound value means what the same value means as a literal, or the statement is refused. The judge is the same SQL with
 * literals, through pgjdbc. {@code -Denlist.literals.cases=all} tries every case, and {@code -Denlist.literals.seed} others.
 */
class LiteralRuleTest extends OnBothPaths {

    private static final String CASES = System.getProperty("enlist.literals.cases", "1500");
    private static final long SEED = Long.getLong("enlist.literals.seed", 23_017);

    /**
     * How often Enlist refuses what the judge answers, among the usual cases. Nearly all are nulls and empty lists that the
     * judge takes only with a cast.
     */
    private static final int REFUSALS = 30;

    private record Case(Place place, Column column, Value value) {}

    private final List<String> wrong = new ArrayList<>();
    private final List<String> refused = new ArrayList<>();
    private int answered;

    private static List<Case> cases() {
        List<Case> all = new ArrayList<>();
        for (Place place : Place.ALL) {
            for (Column column : Column.ALL) {
                Value.allOf(column.equal(), column.other()).forEach(value -> all.add(new Case(place, column, value)));
            }
        }
        Collections.shuffle(all, new Random(SEED));
        return CASES.equals("all") ? all : all.subList(0, Integer.parseInt(CASES));
    }

    private static String eachColumn(Function<Column, String> text) {
        return Column.ALL.stream().map(text).collect(Collectors.joining(", "));
    }

    @Test
    @Timeout(value = 20, unit = TimeUnit.MINUTES)
    void aValueMeansItsLiteralColdWarmAndAfterAnAlter() throws Exception {
        pg.execute(
                "do $$ begin perform pg_advisory_xact_lock(7); create extension if not exists citext schema pg_catalog; end $$",
                "create type state as enum ('NEW', 'DONE'); create type low as enum ('new', 'done')",
                "create table q (id int, " + eachColumn(Column::toString) + ")",
                "insert into q values (1, " + eachColumn(column -> Value.literal(column.stored(), column)) + ")");
        Database converting = path.database(pg.pool(1)).writing(Value.Wrapped.class, Value.Wrapped::text);
        List<Case> cases = cases();
        try (Connection judge = DriverManager.getConnection(pg.jdbcUrl())) {
            judge.setAutoCommit(false);
            cases.forEach(each -> check("cold", each, converting, judge, column -> column, 2));
            cases.forEach(each -> check("warm", each, converting, judge, column -> column, 1));

            pg.execute("alter table q "
                    + eachColumn(it -> "alter %1$s type %2$s using %1$s::text::%2$s".formatted(it.name(), it.later())));
            // Comparisons are promised to be right within a second.
            Thread.sleep(1_000);
            cases.forEach(each -> check("altered", each, converting, judge, Column::altered, 1));
        }

        assertThat(wrong).as("wrong answers with seed %d", SEED).isEmpty();
        if (System.getProperty("enlist.literals.cases") == null && System.getProperty("enlist.literals.seed") == null) {
            assertThat(refused).as("refusals").hasSize(REFUSALS);
        }
        assertThat(answered).as("cases with an answer").isGreaterThan(cases.size());
    }

    private void check(
            String phase, Case tried, Database database, Connection judge, UnaryOperator<Column> now, int runs) {
        Column column = now.apply(tried.column);
        String sql = tried.place.sql(column);
        String expected = judged(judge, tried.place.withLiterals(column, tried.value));
        Mono<String> run = REQUIRED.rollbackOnly()
                .run(database.sql(sql)
                        .bind("v", tried.value.bound())
                        .map(row -> Optional.ofNullable(row.get(0, String.class)))
                        .list())
                .map(Object::toString);
        for (int i = 0; i < runs; i++) {
            // A statement may fail once for an ALTER.
            String found = await(run.retry(phase.equals("altered") ? 1 : 0)
                    .onErrorResume(
                            failure -> failure instanceof R2dbcException || failure instanceof IllegalArgumentException,
                            failure -> Mono.just("refused: " + failure.getMessage())));
            String report = "%s: %s on %s with %s: %s, but the judge says %s"
                    .formatted(phase, sql, column.type(), tried.value, found, expected);
            if (!found.startsWith("refused")) {
                answered++;
                if (!found.equals(expected)) {
                    wrong.add(report);
                }
            } else if (!expected.startsWith("refused")) {
                refused.add(report);
            }
        }
    }

    private static String judged(Connection judge, List<String> spellings) {
        SQLException refusal = null;
        for (String sql : spellings) {
            try (Statement statement = judge.createStatement()) {
                try (ResultSet rows = statement.executeQuery(sql)) {
                    List<Optional<String>> all = new ArrayList<>();
                    while (rows.next()) {
                        all.add(Optional.ofNullable(rows.getString(1)));
                    }
                    return all.toString();
                } finally {
                    judge.rollback();
                }
            } catch (SQLException error) {
                refusal = error;
                if (!error.getSQLState().startsWith("42")) {
                    break;
                }
            }
        }
        return "refused: " + refusal.getSQLState();
    }
}
