package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.outbox.DeadMessage;
import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.Outbox;
import dev.enlist.tx.ServerSettings;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.aop.support.AopUtils;
import org.springframework.boot.LazyInitializationBeanFactoryPostProcessor;
import org.springframework.context.ApplicationEventPublisher;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Scope;
import org.springframework.context.annotation.ScopedProxyMode;
import org.springframework.context.support.SimpleThreadScope;
import org.springframework.data.annotation.Id;
import org.springframework.data.r2dbc.core.R2dbcEntityTemplate;
import org.springframework.data.r2dbc.repository.Modifying;
import org.springframework.data.r2dbc.repository.Query;
import org.springframework.data.r2dbc.repository.support.R2dbcRepositoryFactory;
import org.springframework.data.repository.reactive.ReactiveCrudRepository;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.annotation.Isolation;
import org.springframework.transaction.annotation.Propagation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalEventListener;
import org.springframework.transaction.reactive.TransactionalEventPublisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** How messages reach handler methods, and what those run in. */
class OutboxHandlerTest extends WithOutbox {

    record Item(@Id int id) {}

    static class Inserting {

        private final DatabaseClient client;

        Inserting(DatabaseClient client) {
            this.client = client;
        }

        @OutboxHandler("item")
        Mono<Integer> add(Item item) {
            return insert(client, item.id());
        }
    }

    @ParameterizedTest
    @EnumSource
    void aMessageIsHandledOnlyIfItsTransactionCommits(Starter starter) {
        startWithOutbox(Inserting.class);

        assertThatThrownBy(() -> await(starter.run(
                        this, insert(1).then(send("item", new Item(-1))).then(boom()))))
                .isInstanceOf(Boom.class);
        await(starter.run(this, insert(2).then(send("item", new Item(-2)))));

        awaitAllHandled();
        assertThat(ids()).containsExactly(-2, 2);
    }

    interface Items extends ReactiveCrudRepository<Item, Integer> {

        @Modifying
        @Query("insert into item values (:id)")
        Mono<Void> add(int id);
    }

    /** Writes in every way that Spring has, and fails at the end of the first attempt. */
    static class Everything {

        static final List<Integer> COMMITTED = new CopyOnWriteArrayList<>();

        private final DatabaseClient client;
        private final Items items;
        private final TransactionalEventPublisher events;

        Everything(DatabaseClient client, ApplicationEventPublisher publisher) {
            this.client = client;
            this.items = new R2dbcRepositoryFactory(new R2dbcEntityTemplate(client.getConnectionFactory()))
                    .getRepository(Items.class);
            this.events = new TransactionalEventPublisher(publisher);
        }

        @OutboxHandler("plain")
        public Flux<Void> plain(String payload, Delivery delivery) {
            int base = delivery.attempt() * 10;
            return Flux.concat(
                    insert(client, base + 1).then(),
                    items.add(base + 2),
                    events.publishEvent(new Item(base + 3)),
                    // Spring's rules would commit after a checked exception.
                    delivery.attempt() == 1 ? Mono.error(new IOException()) : Mono.empty());
        }

        @OutboxHandler("annotated")
        @Transactional(propagation = Propagation.MANDATORY)
        public Flux<Void> annotated(String payload, Delivery delivery) {
            return plain(payload, delivery);
        }

        @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT)
        public Mono<Integer> before(Item event) {
            return insert(client, event.id());
        }

        @TransactionalEventListener
        public void after(Item event) {
            COMMITTED.add(event.id());
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"plain", "annotated"})
    void springsClientsAndEventsAreInTheHandlersTransaction(String topic) {
        Everything.COMMITTED.clear();
        set("enlist.outbox.first-backoff=1ms");
        startWithOutbox(Everything.class);

        await(send(topic, "x"));

        db.await("the event", () -> !Everything.COMMITTED.isEmpty());
        assertThat(messages()).isZero();
        assertThat(ids()).containsExactly(21, 22, 23);
        assertThat(Everything.COMMITTED).containsExactly(23);
    }

    static class Reporting {

        private final DatabaseClient client;

        Reporting(DatabaseClient client) {
            this.client = client;
        }

        @OutboxHandler("report")
        @Transactional
        public Mono<Void> report(String setting) {
            return client.sql("insert into seen values (current_setting(:name))")
                    .bind("name", setting)
                    .then();
        }
    }

    @Test
    void theHandlerHasTheSendersTenantAndTheScopeBeansOptions() {
        db.execute("create table seen (value text)");
        set("enlist.transaction.isolation=repeatable_read", "enlist.database.require-transaction=true");
        startWithOutbox(Reporting.class);

        for (String tenant : List.of("acme", "bolt")) {
            await(methods()
                    .required(send("report", "app.tenant"))
                    .contextWrite(ServerSettings.of("app.tenant", tenant)::addTo));
        }
        await(methods().required(send("report", "transaction_isolation")));

        awaitAllHandled();
        assertThat(db.queryList("select value from seen", String.class))
                .containsExactlyInAnyOrder("acme", "bolt", "repeatable read");
    }

    static class Failing {

        @OutboxHandler("throws")
        public Mono<Void> throwing(String payload) throws IOException {
            throw new IOException("no paper");
        }

        @OutboxHandler("null")
        public Mono<Void> nothing(String payload) {
            return null;
        }

        @OutboxHandler("never")
        @Transactional(propagation = Propagation.NEVER)
        public Mono<Void> never(String payload) {
            return Mono.empty();
        }

        @OutboxHandler("stricter")
        @Transactional(isolation = Isolation.SERIALIZABLE)
        public Mono<Void> stricter(String payload) {
            return Mono.empty();
        }
    }

    @Test
    void aFailureOfTheMethodOrOfItsProxyIsTheAttempts() {
        set("enlist.outbox.max-attempts=2", "enlist.outbox.first-backoff=1ms");
        startWithOutbox(Failing.class);

        await(Flux.just("throws", "null", "never", "stricter")
                .concatMap(topic -> send(topic, "x"))
                .then());

        db.await("the deaths", () -> db.queryLong("select count(*) from enlist_outbox where not dead") == 0);
        List<DeadMessage> dead = await(bean(Outbox.class).dead().collectList());
        assertThat(dead).extracting(DeadMessage::attempts).containsExactly(2, 2, 2, 2);
        assertThat(dead.get(0).lastError()).startsWith("java.io.IOException: no paper");
        assertThat(dead.get(1).lastError()).contains("Failing.nothing", "returned null");
        assertThat(dead.get(2).lastError()).containsIgnoringCase("never");
        assertThat(dead.get(3).lastError()).containsIgnoringCase("serializable");
    }

    private void assertHandles() {
        await(send("item", new Item(7)));
        awaitAllHandled();
        assertThat(ids()).containsExactly(7);
    }

    @Test
    void aLazyBeanIsCreatedAtStart() {
        startWithOutbox(context -> {
            context.addBeanFactoryPostProcessor(new LazyInitializationBeanFactoryPostProcessor());
            context.registerBean("lazy", Inserting.class);
        });
        assertThat(application.getBeanFactory().containsSingleton("lazy")).isTrue();
        assertHandles();
    }

    interface Handling<T> {
        Mono<Integer> handle(T payload);
    }

    static class Implementing implements Handling<Item> {

        private final DatabaseClient client;

        Implementing(DatabaseClient client) {
            this.client = client;
        }

        @Override
        @OutboxHandler("item")
        @Transactional
        public Mono<Integer> handle(Item item) {
            return insert(client, item.id());
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aJdkProxyIsCalledThroughItsInterface(boolean lazy) {
        set("spring.aop.proxy-target-class=false");
        startWithOutbox(context -> context.registerBean(Implementing.class, it -> it.setLazyInit(lazy)));
        assertThat(AopUtils.isJdkDynamicProxy(bean(Handling.class))).isTrue();
        assertHandles();
    }

    static class OwnProxy {

        @Bean
        Handling<?> handling(DatabaseClient client) {
            return (Handling<?>) new ProxyFactory(new Implementing(client)).getProxy();
        }
    }

    @Test
    void aProxyThatTheApplicationMadeIsLookedThrough() {
        startWithOutbox(OwnProxy.class);
        assertHandles();
    }

    abstract static class Base<T> {

        @OutboxHandler("item")
        public Mono<Integer> handle(T payload) {
            return store(payload);
        }

        abstract Mono<Integer> store(T payload);
    }

    static class Derived extends Base<Item> {

        private final DatabaseClient client;

        Derived(DatabaseClient client) {
            this.client = client;
        }

        @Override
        Mono<Integer> store(Item item) {
            return insert(client, item.id());
        }
    }

    @Test
    void aSubclassGivesAnInheritedMethodItsPayloadType() {
        startWithOutbox(Derived.class);
        assertHandles();
    }

    static class Scoped {

        @Bean
        @Scope(scopeName = "thread", proxyMode = ScopedProxyMode.TARGET_CLASS)
        Inserting inserting(DatabaseClient client) {
            return new Inserting(client);
        }
    }

    @Test
    void aScopedProxyCountsAsOneHandler() {
        startWithOutbox(
                context -> context.getBeanFactory().registerScope("thread", new SimpleThreadScope()), Scoped.class);
        assertHandles();
    }
}
