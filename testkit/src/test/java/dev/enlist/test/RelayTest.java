package dev.enlist.test;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Plays both ends over plain sockets, to decide where each segment ends. */
@ExtendWith(PostgresExtension.class)
class RelayTest {

    private record Ends(Socket client, Socket server) {}

    private static final String ASK_FOR_TLS = "\0\0\0\10\4\322\26\57";

    private final List<Socket> sockets = new ArrayList<>();
    private ServerSocket listener;
    private Relay relay;
    private Socket client;
    private Socket server;

    @BeforeEach
    void start() throws IOException {
        listener = new ServerSocket(0, 10, InetAddress.getByName(Address.LOOPBACK));
        relay = Relay.to(Address.LOOPBACK, listener.getLocalPort());
        Ends ends = connect();
        client = ends.client();
        server = ends.server();
    }

    @AfterEach
    void stop() throws IOException {
        relay.close();
        listener.close();
        for (Socket socket : sockets) {
            socket.close();
        }
    }

    @Test
    void segmentsWithNoReplyBetweenThemAreOneRoundTrip() throws IOException {
        pass(client, server, "one");
        pass(client, server, "two");
        pass(server, client, "a");
        pass(server, client, "b");
        assertThat(relay.roundTrips()).isEqualTo(1);
        pass(client, server, "three");
        assertThat(relay.roundTrips()).isEqualTo(2);
        relay.resetRoundTrips();
        assertThat(relay.roundTrips()).isZero();
    }

    /** A reply follows each byte, and the statement's text holds what looks like a Sync. */
    @ParameterizedTest
    @ValueSource(strings = {"S", "H"})
    void repliesThatOvertakeAPostgresRequestDoNotSplitIt(String syncOrFlush) throws IOException {
        pass(client, server, ASK_FOR_TLS);
        pass(server, client, "N");
        pass(client, server, "\0\0\0\11\0\3\0\0\0");
        pass(server, client, "logged in");
        String end = syncOrFlush + "\0\0\0\4";
        String request = "P\0\0\0\11" + end + "E\0\0\0\11\0\0\0\0\0" + end;

        for (int trips = 3; trips <= 4; trips++) {
            for (String piece : request.split("")) {
                pass(client, server, piece);
                pass(server, client, "a");
            }
            assertThat(relay.roundTrips()).isEqualTo(trips);
        }
    }

    /** After PostgreSQL's request to encrypt, what looks like an unfinished Parse is part of a TLS record. */
    @Test
    void everyReplyEndsARoundTripOnceTheTrafficIsEncrypted() throws IOException {
        for (String request : List.of(ASK_FOR_TLS, "\26\3\1\0\3\1\0\0", "P\0\0\0\11", "more")) {
            pass(client, server, request);
            pass(server, client, "a");
        }

        assertThat(relay.roundTrips()).isEqualTo(4);
    }

    @Test
    void aDelayIsNeverShortAndKeepsOrderWhenItIsRemoved() throws IOException {
        relay.delay(Duration.ofMillis(100));
        long start = System.nanoTime();
        send(client, "first");
        Await.until("the relay to read", () -> relay.roundTrips() == 1);
        relay.delay(Duration.ZERO);
        send(client, "second");
        expect(server, "firstsecond");
        assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThanOrEqualTo(Duration.ofMillis(100));
    }

    @Test
    void aFragmentMatchesInAnyCaseAcrossSegments() throws IOException {
        Relay.Hold hold = relay.holdRequestsFrom("Commit");
        pass(client, server, "x CO");
        pass(client, server, "m");
        send(client, "MIT y");
        hold.awaitHeld();
        expectSilence(server);
        hold.release();
        expect(server, "MIT y");
    }

    @Test
    void halvesOfAFragmentOnTwoConnectionsDoNotMatch() throws IOException {
        Ends other = connect();
        relay.cutBefore("commit");
        pass(client, server, "com");
        pass(other.client(), other.server(), "mit");
    }

    @Test
    void heldRequestsBeginAtTheFragmentAndOutliveTheClient() throws IOException {
        Relay.Hold hold = relay.holdRequestsFrom("commit");
        send(client, "insert;commit");
        client.close();
        hold.held().block(Await.LIMIT);
        expect(server, "insert;");
        expectSilence(server);
        hold.release();
        expect(server, "commit");
        expectClose(server);
    }

    @Test
    void aFragmentHoldsOnlyTheFirstConnectionThatSendsIt() throws IOException {
        Ends other = connect();
        Relay.Hold hold = relay.holdRepliesAfter("begin");
        pass(client, server, "begin");
        send(server, "held");
        hold.awaitHeld();
        pass(other.client(), other.server(), "begin");
        pass(other.server(), other.client(), "free");
        expectSilence(client);
        hold.release();
        expect(client, "held");
    }

    @Test
    void holdingAllRepliesCoversNewConnections() throws IOException {
        Relay.Hold hold = relay.holdReplies();
        Ends later = connect();
        pass(client, server, "request");
        send(server, "a");
        send(later.server(), "b");
        hold.awaitHeld();
        expectSilence(client);
        expectSilence(later.client());
        hold.release();
        expect(client, "a");
        expect(later.client(), "b");
    }

    @Test
    void aFreezeHidesDataAndClosesButSparesNewConnections() throws IOException {
        relay.freeze();
        send(server, "reply");
        send(client, "request");
        expectSilence(server);
        server.close();
        expectSilence(client);
        Ends later = connect();
        pass(later.client(), later.server(), "works");
        relay.resume();
        expect(client, "reply");
        expectClose(client);
    }

    @Test
    void freezingAllSilencesNewConnectionsToo() throws IOException {
        relay.freezeAll();
        Ends later = connect();
        send(later.client(), "hello");
        expectSilence(later.server());
        relay.resume();
        expect(later.server(), "hello");
    }

    @Test
    void aFaultCanBeSetFromANonBlockingThread() throws IOException {
        Mono.fromRunnable(relay::freeze).subscribeOn(Schedulers.parallel()).block(Await.LIMIT);
        send(client, "request");
        expectSilence(server);
    }

    @Test
    void resumingForgetsFragmentsThatHaveNotMatched() throws IOException {
        relay.cutBefore("commit");
        relay.resume();
        pass(client, server, "commit");
    }

    @Test
    void aCutClosesBothSidesAndSparesNewConnections() throws IOException {
        assertThat(relay.connections()).isEqualTo(1);
        relay.cut();
        assertThat(relay.connections()).isZero();
        expectClose(client);
        expectClose(server);
        Ends later = connect();
        pass(later.client(), later.server(), "works");
    }

    @Test
    void cutBeforeDeliversOnlyWhatPrecedesTheFragment() throws IOException {
        relay.cutBefore("commit");
        send(client, "insert;commit");
        expect(server, "insert;");
        expectClose(server);
        expectClose(client);
    }

    @Test
    void cutAfterClosesTheClientOnlyOnceTheServerHasFinished() throws IOException {
        relay.cutAfter("commit");
        pass(client, server, "insert;commit");
        send(server, "inserted");
        expectClose(server);
        expectSilence(client);
        send(server, "committed");
        server.close();
        expectClose(client);
        Await.until("the relay to forget the connection", () -> relay.connections() == 0);
    }

    @Test
    void aClientIsClosedWhenTheServerRefusesIt() throws IOException {
        listener.close();
        expectClose(keep(new Socket(Address.LOOPBACK, relay.port())));
    }

    @Test
    void aClosedRelayRefusesConnections() throws IOException {
        // Left to the end of its event loop, a listening socket stays open in some rounds only.
        for (int round = 1; round <= 50; round++) {
            relay.close();
            assertThatThrownBy(() -> keep(new Socket(Address.LOOPBACK, relay.port())), "round %d", round)
                    .isInstanceOf(ConnectException.class);
            relay = Relay.to(Address.LOOPBACK, listener.getLocalPort());
            connect();
        }
    }

    @Test
    void aSenderIsStoppedWhileTheOtherSideDoesNotReadAndNothingIsLost() throws IOException {
        long limit = 256L << 20;
        try (NettyLeakCheck leaks = NettyLeakCheck.start();
                Selector selector = Selector.open();
                SocketChannel sender = SocketChannel.open(new InetSocketAddress(Address.LOOPBACK, relay.port()))) {
            Socket receiver = keep(listener.accept());
            sender.configureBlocking(false).register(selector, SelectionKey.OP_WRITE);
            ByteBuffer block = ByteBuffer.allocate(1 << 16);
            long sent = 0;
            while (sent < limit && selector.select(key -> {}, 500) > 0) {
                sent += sender.write(block.clear());
            }
            assertThat(sent).isLessThan(limit);
            sender.shutdownOutput();
            receiver.getInputStream().skipNBytes(sent);
            expectClose(receiver);
        }
    }

    @Test
    void badArgumentsAreRefused() {
        assertThatThrownBy(() -> relay.cutAfter("")).hasMessageContaining("fragment is empty");
        assertThatThrownBy(() -> relay.delay(Duration.ofMillis(-1))).hasMessageContaining("negative");
    }

    private Ends connect() throws IOException {
        return new Ends(keep(new Socket(Address.LOOPBACK, relay.port())), keep(listener.accept()));
    }

    private Socket keep(Socket socket) throws IOException {
        sockets.add(socket);
        socket.setTcpNoDelay(true);
        socket.setSoTimeout((int) Await.LIMIT.toMillis());
        return socket;
    }

    private static void pass(Socket from, Socket to, String text) throws IOException {
        send(from, text);
        expect(to, text);
    }

    private static void send(Socket from, String text) throws IOException {
        from.getOutputStream().write(text.getBytes(ISO_8859_1));
    }

    private static void expect(Socket at, String text) throws IOException {
        assertThat(new String(at.getInputStream().readNBytes(text.length()), ISO_8859_1))
                .isEqualTo(text);
    }

    private static void expectClose(Socket at) throws IOException {
        assertThat(at.getInputStream().read()).isEqualTo(-1);
    }

    private static void expectSilence(Socket at) throws IOException {
        at.setSoTimeout(100);
        assertThatThrownBy(() -> at.getInputStream().read()).isInstanceOf(SocketTimeoutException.class);
        at.setSoTimeout((int) Await.LIMIT.toMillis());
    }
}
