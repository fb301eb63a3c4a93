package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.servers.MariaDbServer;
import dev.enlist.sql.Database;
import dev.enlist.test.BlockingCheck;
import dev.enlist.test.CleanCheck;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ParameterizedClass
@ValueSource(strings = {"H2", "MariaDB"})
class OtherEnginesTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final TransactionScope REQUIRED = TransactionScope.required();

    @Parameter
    String engine;

    private ConnectionPool pool;
    private EnlistingConnectionFactory factory;
    private Database db;

    @BeforeEach
    void connect() {
        BlockingCheck.install();
        Jooq.warmUp();
        String url = engine.equals("H2")
                ? "r2dbc:h2:mem:///" + UUID.randomUUID()
                : MariaDbServer.shared().newDatabase();
        pool = new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(url))
                .initialSize(1)
                .maxSize(2)
                .build());
        factory = EnlistingConnectionFactory.of(pool);
        db = Database.of(pool);
        db.sql("create table t (id int primary key)").update().block(PATIENCE);
    }

    @AfterEach
    void check() {
        if (pool != null) {
            try {
                CleanCheck.assertClean(pool);
                BlockingCheck.assertNoneSeen();
            } finally {
                pool.disposeLater().block(PATIENCE);
            }
        }
    }

    @Test
    void clientsCommitAndRollBackTogether() {
        Mono<List<Integer>> work = Client.SPRING
                .insert(factory, 1)
                .doOnNext(count -> assertThat(count).isOne())
                .then(Client.JOOQ.insertInOwnTransaction(factory, 2, insert(3)))
                .then(Client.SPRING.insertInOwnTransaction(factory, 4, Client.JOOQ.insert(factory, 5)))
                .then(Client.R2DBC
                        .query(factory, "select id from t order by id")
                        .collectList());

        assertThat(REQUIRED.rollbackOnly().run(work).block(PATIENCE)).containsExactly(1, 2, 3, 4, 5);
        assertThat(ids()).isEmpty();
        REQUIRED.run(work).block(PATIENCE);
        assertThat(ids()).containsExactly(1, 2, 3, 4, 5);
    }

    @Test
    void aSwallowedFailureAbortsThoughTheEngineWouldCarryOn() {
        Mono<Long> work = insert(1).then(Client.SPRING.insert(factory, 1).onErrorComplete());

        assertThatThrownBy(() -> REQUIRED.run(work).block(PATIENCE))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(R2dbcException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aWritePerRowInsideAStreamCompletes() {
        String rows = engine.equals("H2") ? "select x from system_range(1, 2000)" : "select seq from seq_1_to_2000";

        REQUIRED.run(Client.JOOQ.query(factory, rows).concatMap(id -> Client.SPRING.insert(factory, id)))
                .blockLast(PATIENCE);

        assertThat(ids()).hasSize(2_000);
    }

    @Test
    void generatedValuesAndLateReadingWork() {
        db.sql("create table k (id int auto_increment primary key, n int)")
                .update()
                .block(PATIENCE);
        Mono<Integer> key = DatabaseClient.create(factory)
                .sql("insert into k (n) values (7)")
                .filter(statement -> statement.returnGeneratedValues("id"))
                .map(row -> row.get(0, Integer.class))
                .one();
        Flux<Integer> late = Client.connected(
                        factory,
                        it -> Flux.from(it.createStatement("select n from k").execute())
                                .collectList())
                .flatMapIterable(results -> results)
                .concatMap(result -> result.map(row -> row.get("n", Integer.class)));

        assertThat(REQUIRED.run(key.concatWith(late)).collectList().block(PATIENCE))
                .containsExactly(1, 7);
    }

    private Mono<Long> insert(int id) {
        return db.sql("insert into t values (:id)").bind("id", id).update();
    }

    private List<Integer> ids() {
        return db.sql("select id from t order by id")
                .mapTo(Integer.class)
                .list()
                .block(PATIENCE);
    }
}
