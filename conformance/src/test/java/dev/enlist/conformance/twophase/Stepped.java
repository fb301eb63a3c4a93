package dev.enlist.conformance.twophase;

import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** For each step a pair of relays to the two servers, which holds a transaction at that step. */
final class Stepped implements AutoCloseable {

    private final TestDatabase a;
    private final TestDatabase b;
    private final List<Relay> relays = new ArrayList<>();
    private final List<Relay.Hold> holds = new ArrayList<>();

    Stepped(TestDatabase a, TestDatabase b) {
        this.a = a;
        this.b = b;
        for (ProtocolStep step : ProtocolStep.values()) {
            Relay toA = Relay.to(a.server().host(), a.server().port());
            Relay toB = Relay.to(b.server().host(), b.server().port());
            relays.addAll(List.of(toA, toB));
            holds.add(step.hold(toA, toB));
        }
    }

    /** The rows that must be there if each step's transaction inserts the step's ordinal. */
    static Integer[] committedIds() {
        return Stream.of(ProtocolStep.values())
                .filter(step -> step.committed)
                .map(ProtocolStep::ordinal)
                .toArray(Integer[]::new);
    }

    String urlA(ProtocolStep step) {
        return url(a, relays.get(2 * step.ordinal()));
    }

    String urlB(ProtocolStep step) {
        return url(b, relays.get(2 * step.ordinal() + 1));
    }

    void awaitHeld(ProtocolStep step) {
        holds.get(step.ordinal()).awaitHeld();
    }

    /** Drops what is held, and lets the servers see that their clients have gone. */
    void cut() {
        relays.forEach(Relay::cut);
    }

    @Override
    public void close() {
        relays.forEach(Relay::close);
    }

    private static String url(TestDatabase database, Relay relay) {
        return database.r2dbcUrl().replaceFirst("(?<=//|@)[^/@?]+(?=[/?])", "127.0.0.1:" + relay.port());
    }
}
