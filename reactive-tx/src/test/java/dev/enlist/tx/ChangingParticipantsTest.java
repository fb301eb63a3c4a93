package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** Participants that are compared by their contents, which change while they are enlisted. */
class ChangingParticipantsTest {

    private record Buffer(List<String> items, List<String> calls) implements Participant {

        @Override
        public Mono<Void> prepare() {
            return Mono.fromRunnable(() -> calls.add("prepare " + items.remove(0)));
        }

        @Override
        public Mono<Void> commit() {
            return Mono.fromRunnable(() -> calls.add("commit"));
        }

        @Override
        public Mono<Void> rollback() {
            return Mono.empty();
        }
    }

    private final List<String> calls = new ArrayList<>();

    private Buffer buffer(String item) {
        return new Buffer(new ArrayList<>(List.of(item)), calls);
    }

    private static Mono<Transaction> enlist(Participant participant) {
        return Transaction.current().doOnNext(tx -> tx.enlist(participant));
    }

    @Test
    void twoThatBecomeEqualAreBothTold() {
        Buffer again = buffer("a");

        TransactionScope.required()
                .run(TransactionScope.nested()
                        .rollbackOnly()
                        .run(enlist(again))
                        .then(enlist(again))
                        .then(enlist(buffer("b"))))
                .block();

        assertThat(calls).containsExactly("prepare a", "prepare b", "commit", "commit");
    }
}
