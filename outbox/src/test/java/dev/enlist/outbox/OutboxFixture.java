package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs each test on both paths, with an outbox and a table {@code effect} in which handlers leave a row. */
@ParameterizedClass(name = "portable: {0}")
@ValueSource(booleans = {false, true})
@ExtendWith(PostgresExtension.class)
@Tag("both-paths")
abstract class OutboxFixture {

    static final TransactionScope REQUIRED = TransactionScope.required();
    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final Duration SHORT_LEASE = Duration.ofMillis(600);
    static final Duration AN_HOUR = Duration.ofHours(1);

    static final JsonCodec JSON = new JsonCodec() {
        private final ObjectMapper mapper = new ObjectMapper();

        @Override
        public Object read(String json, Type type) {
            try {
                return mapper.readValue(json, mapper.constructType(type));
            } catch (JsonProcessingException e) {
                throw new UncheckedIOException(e);
            }
        }

        @Override
        public String write(Object value) {
            return mapper.valueToTree(value).toString();
        }
    };

    @Parameter
    boolean portable;

    TestDatabase pg;
    Database db;
    Outbox outbox;

    private final List<RunningWorker> started = new ArrayList<>();

    @BeforeEach
    final void createTables(TestDatabase database) {
        pg = database;
        db = on(pg.pool(8));
        outbox = Outbox.of(db);
        await(outbox.initialize());
        pg.execute("create table effect (n bigint generated always as identity, what text)");
    }

    @AfterEach
    final void stopWorkers() {
        started.forEach(worker -> await(worker.stop(Duration.ZERO)));
    }

    Database on(ConnectionFactory factory) {
        Database plain = Database.of(factory).json(JSON);
        return portable ? plain.portable() : plain;
    }

    RunningWorker start(Worker worker) {
        RunningWorker running = worker.start();
        started.add(running);
        return running;
    }

    Mono<Void> send(String payload) {
        return outbox.message("job", payload).send();
    }

    Mono<Void> send(String key, String payload) {
        return outbox.message("job", payload).orderedBy(key).send();
    }

    static Mono<Long> effect(Database db, String what) {
        return db.sql("insert into effect (what) values (:what)")
                .bind("what", what)
                .update();
    }

    /** A worker whose handler writes the payload as its effect. */
    Worker recorder() {
        return recorder(db);
    }

    static Worker recorder(Database db) {
        return Outbox.of(db).worker().on("job", String.class, (what, delivery) -> effect(db, what));
    }

    List<String> effects() {
        return pg.queryList("select what from effect order by n", String.class);
    }

    long messages() {
        return pg.queryLong("select count(*) from enlist_outbox");
    }

    void awaitEmpty() {
        pg.await("the outbox is empty", () -> messages() == 0);
    }

    static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    static Throwable failureOf(Publisher<?> work) {
        Throwable failure = await(Flux.from(work).then(Mono.<Throwable>empty()).onErrorResume(Mono::just));
        assertThat(failure).as("the work's failure").isNotNull();
        return failure;
    }
}
