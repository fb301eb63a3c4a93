package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.Result;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class StrayAnswerTest {

    /** With these options the driver completes a write in a transaction while a ReadyForQuery is still to come. */
    @Test
    void anAnswerThatTheDriverLeftUnreadIsNotTakenForOurs(TestDatabase pg) {
        pg.execute("create table t (id int)");
        Connection connection = Mono.from(ConnectionFactories.get(Pools.url(pg, "compatibilityMode=true&fetchSize=3"))
                        .create())
                .block();
        Database db = Database.of(Pools.around(pg, connection));
        Mono<Long> byDriver = Flux.defer(() -> connection
                        .createStatement("insert into t values ($1)")
                        .bind(0, 1)
                        .execute())
                .concatMap(Result::getRowsUpdated)
                .single();
        Mono<Integer> count =
                db.sql("select count(*) from t").mapTo(Integer.class).one();

        assertThat(TransactionScope.required()
                        .run(count.then(byDriver).then(count))
                        .block(Duration.ofSeconds(60)))
                .isEqualTo(1);
    }
}
