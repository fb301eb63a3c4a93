package dev.enlist.spring;

import dev.enlist.test.CleanCheck;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Transaction;
import io.r2dbc.pool.ConnectionPool;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcTransactionManagerAutoConfiguration;
import org.springframework.boot.test.util.TestPropertyValues;
import org.springframework.boot.transaction.autoconfigure.TransactionAutoConfiguration;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;

/** A test with a table {@code item}, and an application on Boot's own pool that must be clean when the test ends. */
@ExtendWith(PostgresExtension.class)
abstract class InApplication {

    static final Duration PATIENCE = Duration.ofSeconds(90);

    private final List<String> properties = new ArrayList<>();

    TestDatabase db;
    AnnotationConfigApplicationContext application;
    boolean withTheStarter = true;

    @ImportAutoConfiguration({
        R2dbcAutoConfiguration.class,
        R2dbcTransactionManagerAutoConfiguration.class,
        TransactionAutoConfiguration.class
    })
    static class SpringAlone {}

    @ImportAutoConfiguration(EnlistAutoConfiguration.class)
    static class WithTheStarter {}

    @BeforeEach
    final void createTable(TestDatabase database) {
        db = database;
        db.execute("create table item (id int primary key)");
    }

    @AfterEach
    final void checkAndClose() {
        if (application != null && application.isActive()) {
            try (var closing = application) {
                closing.getBeansOfType(ConnectionPool.class).values().forEach(CleanCheck::assertClean);
                db.assertClean();
            }
        }
    }

    final void set(String... settings) {
        properties.addAll(List.of(settings));
    }

    final void poolOf(int size) {
        set("spring.r2dbc.pool.initial-size=" + size, "spring.r2dbc.pool.max-size=" + size);
    }

    final void start(Class<?>... components) {
        start(context -> {}, components);
    }

    final void start(Consumer<AnnotationConfigApplicationContext> more, Class<?>... components) {
        application = new AnnotationConfigApplicationContext();
        TestPropertyValues.of("spring.r2dbc.url=" + db.r2dbcUrl())
                .and(properties)
                .applyTo(application);
        more.accept(application);
        for (Class<?> component : components) {
            application.register(component);
        }
        application.register(Methods.class, SpringAlone.class);
        if (withTheStarter) {
            application.register(WithTheStarter.class);
        }
        application.refresh();
    }

    final <T> T bean(Class<T> type) {
        return application.getBean(type);
    }

    final Methods methods() {
        return bean(Methods.class);
    }

    final DatabaseClient client() {
        return bean(DatabaseClient.class);
    }

    final Mono<Integer> insert(int id) {
        return insert(client(), id);
    }

    static Mono<Integer> insert(DatabaseClient client, int id) {
        return client.sql("insert into item values (:id)").bind("id", id).then().thenReturn(id);
    }

    final Mono<String> show(String setting) {
        return client().sql("select current_setting(:name)")
                .bind("name", setting)
                .mapValue(String.class)
                .one();
    }

    final List<Integer> ids() {
        return db.queryList("select id from item order by id", Integer.class);
    }

    static Mono<String> transactionId() {
        return Transaction.current().map(Transaction::id).defaultIfEmpty("none");
    }

    static <T> Mono<T> boom() {
        return Mono.error(new Boom());
    }

    static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    /** An application's own failure. */
    static final class Boom extends RuntimeException {}
}
