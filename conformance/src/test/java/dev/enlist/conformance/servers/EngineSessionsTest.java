package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Sessions on MariaDB and H2. */
class EngineSessionsTest extends OnMariaDbAndH2 {

    private static final TransactionScope SESSION = TransactionScope.session();

    @Test
    void aTemporaryTableAndAVariableLastForTheSessionOnly() {
        String create = "create " + (engine == Engine.H2 ? "local " : "") + "temporary table staged (id int)";
        Mono<String> work = DatabaseClient.create(EnlistingConnectionFactory.of(pool))
                .sql(create)
                .then()
                .then(db.sql("set @mark = 'kept'").update())
                .then(db.sql("insert into staged values (1)").update())
                .then(REQUIRED.run(db.sql("insert into t select id from staged").update()))
                .then(text("select concat(@mark, '')"));

        assertThat(await(SESSION.run(work))).isEqualTo("kept");

        assertThat(ids()).containsExactly(1);
        assertThat(await(text("select coalesce(@mark, 'gone')"))).isEqualTo("gone");
        assertThat(failureOf(text("select id from staged")).getMessage()).containsIgnoringCase("staged");
    }

    @Test
    void concurrentWorkAndStatementsInsideAStreamShareTheConnection() {
        Mono<Long> id = other.sql(engine.sessionId()).mapTo(Long.class).one();
        Flux<Long> work = other.sql(engine.numbers(1_000)).mapTo(Long.class).stream()
                .flatMap(row -> row % 2 == 0 ? id : REQUIRED.run(id));

        assertThat(await(SESSION.run(work).distinct().count())).isOne();
    }
}
