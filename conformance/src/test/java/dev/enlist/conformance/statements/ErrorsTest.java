package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Batch;
import dev.enlist.sql.Query;
import dev.enlist.tx.SqlFailure;
import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;

class ErrorsTest extends OnBothPaths {

    private static List<Object> describe(Throwable failure) {
        R2dbcException error = (R2dbcException) failure;
        return Arrays.asList(
                error.getClass(),
                error.getSqlState(),
                error.getMessage(),
                error.getSql(),
                ((PostgresqlException) error).getErrorDetails());
    }

    @Test
    void errorsAreTheDriversOwn() {
        pg.execute("insert into t values (1)");
        Stream<String> raised = Stream.of("40001", "40P01", "42501", "28000", "55P03", "57014", "P0001")
                .map(state ->
                        "do $$ begin raise 'm' using errcode = '" + state + "', hint = 'h', detail = 'd'; end $$");
        Stream<String> real = Stream.of(
                "insert into t values (1)",
                "insert into t values (null)",
                "select 1 / 0",
                "selec",
                "select nope from t");

        Stream.concat(raised, real).forEach(sql -> {
            Throwable expected = failureOf(Flux.usingWhen(
                    pg.pool().create(),
                    connection ->
                            Flux.from(connection.createStatement(sql).execute()).concatMap(Result::getRowsUpdated),
                    Connection::close));

            assertThat(describe(failureOf(db.sql(sql).update()))).isEqualTo(describe(expected));
            assertThat(describe(failureOf(
                            REQUIRED.run(db.sql(sql).mapTo(Integer.class).list()))))
                    .isEqualTo(describe(expected));
        });
    }

    @Test
    void aDeferredConstraintFailsEveryFormAndGivesNoValue() {
        pg.execute("create table child (id int constraint child_parent references t deferrable initially deferred)");
        Query orphan = db.sql("insert into child values (:id) returning id").bind("id", 9);
        Batch batch = db.batch(db.sql("insert into t values (1)"), orphan);
        List<Publisher<?>> forms = List.of(
                orphan.update(),
                orphan.mapTo(Integer.class).one(),
                orphan.mapTo(Integer.class).stream().then(),
                batch.execute(),
                batch.results().then(),
                REQUIRED.run(orphan.update()),
                REQUIRED.run(orphan.defer()));

        assertThat(forms).allSatisfy(form -> {
            SqlFailure failure =
                    SqlFailure.of(failureOf(Flux.from(form).next())).orElseThrow();
            assertThat(failure.sqlState()).isEqualTo("23503");
            assertThat(failure.constraint()).hasValue("child_parent");
        });
        assertThat(ids()).isEmpty();
        assertThat(pg.queryLong("select count(*) from child")).isZero();
    }
}
