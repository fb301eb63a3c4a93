package dev.enlist.conformance.replicas;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.Path;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.WalPosition;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class ReadYourWritesTest extends WithStandby {

    private static final String INSERTED = "select (pg_current_wal_insert_lsn() - '0/0')::int8";

    private void useBriefWait() {
        use(router.catchUpTimeout(Duration.ofMillis(50)));
        primary.await("a read on the standby", () -> read().equals("standby 0"));
    }

    private static WalPosition withPart(WalPosition position, int index, String value) {
        String[] parts = position.toString().split("-", 3);
        parts[index] = value;
        return WalPosition.parse(String.join("-", parts));
    }

    private static long offset(WalPosition position) {
        return Long.parseLong(position.toString().split("-", 3)[2], 16);
    }

    @Test
    void thePrimaryServesWhatTheStandbyHasNotReplayed() {
        useBriefWait();
        WalPosition before = await(router.position());
        primary.await("the standby to catch up", () -> read(before).equals("standby 0"));
        STANDBY.pauseReplay();
        WalPosition after = write(1);
        assertThat(read(after)).isEqualTo("primary 1");
        assertThat(read(before)).isEqualTo("standby 0");
        assertThat(read()).isEqualTo("standby 0");
        for (List<WalPosition> two : List.of(List.of(before, after), List.of(after, before))) {
            assertThat(await(READ.run(look()).contextWrite(two.get(0)::addTo).contextWrite(two.get(1)::addTo)))
                    .isEqualTo("primary 1");
        }
    }

    @Test
    void aReadWaitsForTheStandbyToCatchUp() {
        STANDBY.pauseReplay();
        CompletableFuture<String> read =
                READ.run(look()).contextWrite(write(1)::addTo).toFuture();
        primary.await(
                "the read to borrow",
                () -> standby.pool().getMetrics().orElseThrow().acquiredSize() == 1);
        STANDBY.resumeReplay();
        assertThat(await(Mono.fromFuture(read))).isEqualTo("standby 1");
    }

    @Test
    void aCommitThatIsNotYetFlushedIsCovered() {
        for (int id = 1; id <= 5; id++) {
            WalPosition position = await(
                    WRITE.setting("synchronous_commit", "off").run(insert(id)).then(router.position()));
            assertThat(read(position)).isEqualTo("standby " + id);
        }
    }

    @Test
    void aPositionAtTheEndOfASegmentIsReachedOnAnIdlePrimary() {
        assertReachedAfter("select pg_switch_wal()", 16 << 20, 40);
    }

    @Test
    void aPositionAtTheEndOfAPageIsReachedOnAnIdlePrimary() {
        assertReachedAfter(
                "do $$ begin for i in 1..100000 loop perform pg_logical_emit_message(false, 'p', repeat('x', i % 64));"
                        + " exit when (pg_current_wal_insert_lsn() - '0/0') % 8192 = 24; end loop; end $$",
                8192, 24);
    }

    /** The server writes a record of its own now and then, so it may take another try to stop at the boundary. */
    private void assertReachedAfter(String sql, long size, long header) {
        primary.await("the log to stand at a boundary", () -> {
            primary.execute(sql);
            long inserted = primary.queryLong(INSERTED);
            WalPosition position = await(router.position());
            if (inserted % size != header || primary.queryLong(INSERTED) != inserted) {
                return false;
            }
            assertThat(offset(position)).isEqualTo(inserted - header);
            if (header == 24) {
                // Nothing has committed, so nothing has woken the WAL writer.
                write(1);
            }
            assertThat(read(position)).startsWith("standby");
            return true;
        });
    }

    @Test
    void aStandbyKnownToBePastThePositionIsNotAskedAgain() {
        use(patient(primary.pool(), standby.relayedPool(1)));
        WalPosition position = write(1);
        read(position);
        standby.relay().resetRoundTrips();
        long start = System.nanoTime();
        for (int i = 0; i < 20; i++) {
            assertThat(read(position)).isEqualTo("standby 1");
        }
        int checks = 1 + (int) Duration.ofNanos(System.nanoTime() - start).toSeconds();
        int own = 20 * (path == Path.PIPELINED ? 2 : 3);
        assertThat(standby.relay().roundTrips()).isBetween(own, own + checks);
    }

    @Test
    void aPositionOfALaterTimelineIsNotMetByAHigherOffset() {
        useBriefWait();
        assertThat(read(withPart(withPart(write(1), 1, "2"), 2, "1"))).isEqualTo("primary 1");
    }

    @Test
    void aPositionFromNowhereAffectsOnlyItsOwnRead() {
        useBriefWait();
        WalPosition real = write(1);
        primary.await("the standby to catch up", () -> read(real).equals("standby 1"));
        WalPosition far = withPart(real, 2, "ffffffffffffffff");
        assertThat(read(far)).isEqualTo("primary 1");
        assertThat(read(real)).isEqualTo("standby 1");
        assertThat(read(withPart(far, 0, "1"))).as("another cluster's").isEqualTo("standby 1");
    }

    @Test
    void aPositionIsRefusedInsideATransaction() {
        assertThatThrownBy(() -> await(WRITE.run(insert(1).then(router.position()))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("afterCommit");
    }

    @Test
    void aPositionTravelsAsTextOrSerialized() throws Exception {
        WalPosition position = write(1);
        assertThat(WalPosition.parse(position.toString())).isEqualTo(position).hasSameHashCodeAs(position);
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
            out.writeObject(position);
        }
        try (ObjectInputStream in = new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray()))) {
            assertThat(in.readObject()).isEqualTo(position);
        }
        for (String bad : List.of("", "0/16B3748", "1-1", "1-1--1", "1-1-11111111111111111", "1-1-1 ")) {
            assertThatThrownBy(() -> WalPosition.parse(bad)).hasMessageContaining("not a WAL position");
        }
    }
}
