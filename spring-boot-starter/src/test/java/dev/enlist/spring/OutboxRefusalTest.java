package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.annotation.Lazy;
import org.springframework.context.annotation.Scope;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Mono;

/** The handlers and properties that fail the start. */
class OutboxRefusalTest extends WithOutbox {

    static class ReturnsVoid {
        @OutboxHandler("a")
        public void handle(String payload) {}
    }

    static class ReturnsFuture {
        @OutboxHandler("a")
        public CompletableFuture<Void> handle(String payload) {
            return new CompletableFuture<>();
        }
    }

    @Lazy
    static class LazyAndBlocking {
        @OutboxHandler("a")
        public String handle(String payload) {
            return payload;
        }
    }

    static class TakesList {
        @OutboxHandler("a")
        public Mono<Void> handle(List<String> payload) {
            return Mono.empty();
        }
    }

    static class TakesLists {
        @OutboxHandler("a")
        public Mono<Void> handle(List<String>[] payload) {
            return Mono.empty();
        }
    }

    static class TakesVariable {
        @OutboxHandler("a")
        public <T> Mono<Void> handle(T payload) {
            return Mono.empty();
        }
    }

    static class TakesNothing {
        @OutboxHandler("a")
        public Mono<Void> handle() {
            return Mono.empty();
        }
    }

    static class TakesDelivery {
        @OutboxHandler("a")
        public Mono<Void> handle(Delivery delivery) {
            return Mono.empty();
        }
    }

    static class TakesTwo {
        @OutboxHandler("a")
        public Mono<Void> handle(String payload, int attempt) {
            return Mono.empty();
        }
    }

    static class Private {
        @OutboxHandler("a")
        private Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    static class Static {
        @OutboxHandler("a")
        public static Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    @Transactional
    static class Final {
        @OutboxHandler("a")
        public final Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    @Scope("prototype")
    static class Prototype {
        @OutboxHandler("a")
        public Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    static class NoTopic {
        @OutboxHandler("")
        public Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    static class Good {
        @OutboxHandler("a")
        public Mono<Void> handle(String payload) {
            return Mono.empty();
        }
    }

    static Stream<Arguments> unfit() {
        return Stream.of(
                arguments(ReturnsVoid.class, "Return a Mono or a Flux"),
                arguments(ReturnsFuture.class, "Return a Mono or a Flux"),
                arguments(LazyAndBlocking.class, "it returns java.lang.String"),
                arguments(TakesList.class, "java.util.List<java.lang.String>. Take a class"),
                arguments(TakesLists.class, "without type parameters"),
                arguments(TakesVariable.class, "without type parameters"),
                arguments(TakesNothing.class, "Take the payload"),
                arguments(TakesDelivery.class, "Take the payload"),
                arguments(TakesTwo.class, "Take the payload"),
                arguments(Private.class, "Make it a public instance method"),
                arguments(Static.class, "Make it a public instance method"),
                arguments(Final.class, "Remove final"),
                arguments(Prototype.class, "not a singleton"),
                arguments(NoTopic.class, "The topic is empty"));
    }

    @ParameterizedTest
    @MethodSource("unfit")
    void theErrorNamesTheMethodAndTheRemedy(Class<?> type, String remedy) {
        assertThatThrownBy(() -> startWithOutbox(type)).hasMessageContainingAll(type.getName() + ".handle", remedy);
    }

    @Test
    void anInstanceThatOnlySendsChecksSignaturesToo() {
        set("enlist.outbox.worker.enabled=false");
        assertThatThrownBy(() -> startWithOutbox(ReturnsVoid.class)).hasMessageContaining("ReturnsVoid.handle");
    }

    static class Second extends Good {}

    @Test
    void twoHandlersOfATopicAreBothNamed() {
        assertThatThrownBy(() -> startWithOutbox(Good.class, Second.class))
                .hasMessageContainingAll("Good.handle", "Second.handle", "the topic \"a\" too");
    }

    interface Unrelated {
        void other();
    }

    @Transactional
    static class Hidden extends Good implements Unrelated {
        @Override
        public void other() {}
    }

    @Test
    void aMethodThatAJdkProxyLacks() {
        set("spring.aop.proxy-target-class=false");
        assertThatThrownBy(() -> startWithOutbox(Hidden.class))
                .hasMessageContainingAll("Hidden.handle", "Declare the method in one of them");
    }

    static class TakesRecord {
        record Receipt(int id) {}

        @OutboxHandler("a")
        public Mono<Void> handle(Receipt payload) {
            return Mono.empty();
        }
    }

    @Test
    void aPayloadThatNeedsAMissingCodec() {
        assertThatThrownBy(() -> startWithOutbox(
                        context -> context.registerBean(Database.class, () -> Database.of(db.pool())),
                        TakesRecord.class))
                .hasMessageContainingAll("TakesRecord.handle", "has no codec");
    }

    @Test
    void twoOutboxesOfWhichNeitherIsPrimary() {
        assertThatThrownBy(() -> startWithOutbox(
                        context -> {
                            context.registerBean("one", Outbox.class, this::fromOutside);
                            context.registerBean("two", Outbox.class, this::fromOutside);
                        },
                        Good.class))
                .hasMessageContainingAll("Good.handle", "@Primary");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "enlist.outbox.table=a;b",
                "enlist.outbox.concurrency=0",
                "enlist.outbox.lease=1ms",
                "enlist.outbox.max-attempts=0",
                "enlist.outbox.first-backoff=-1",
                "enlist.outbox.max-backoff=1ms",
                "enlist.outbox.shutdown-grace=-1",
                "enlist.outbox.shutdown-grace=30",
                "enlist.once.table=a;b",
                "enlist.once.retention=0"
            })
    void aBadPropertyIsNamed(String property) {
        set(property);
        assertThatThrownBy(() -> startWithOutbox(Good.class))
                .hasStackTraceContaining("Property " + property.split("=", -1)[0] + " with value");
    }
}
