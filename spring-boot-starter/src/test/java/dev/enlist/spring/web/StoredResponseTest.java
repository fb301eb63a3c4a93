package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.http.ResponseEntity;
import reactor.core.publisher.Mono;

/** Users' databases hold these keys, fingerprints and responses. Add to this test, and never change what it has. */
class StoredResponseTest extends Keyed {

    private static final String KEY = "http:3910fab9c65b46f3058e51ba09182a7202a884c19d138b2dc2dc456ab1dbe164";
    private static final String FINGERPRINT = "83e63311eef89c4b9b7c22e2b9d67a6d04f28c710666f6cd61448895bbb7f416";
    private static final String VERSION_1 = """
            enlist-response 1
            201
            Content-Type=text%2Fplain
            Link=%3Ca%3E%3B+rel%3Dnext
            Link=%3Cb%3E
            bWFkZQ==""";

    private HttpResponse<String> send() {
        return site.send(request("/controller?a=b", "Early-User", "ann", "Early-Setting", "app.tenant=acme")
                .POST(BodyPublishers.ofString("hello")));
    }

    private void store(String response) {
        site.db.execute("insert into enlist_once values ('%s', decode('%s', 'hex'), '%s', 'infinity')"
                .formatted(KEY, FINGERPRINT, response));
    }

    private List<String> stored(String column) {
        return site.db.queryList("select " + column + " from enlist_once", String.class);
    }

    @Test
    void version1IsWritten() {
        script(exchange -> Mono.just(ResponseEntity.status(201)
                .header("Content-Type", "text/plain")
                .header("Link", "<a>; rel=next", "<b>")
                .body(new byte[] {'m', 'a', 'd', 'e'})));
        send();

        assertThat(stored("key")).containsExactly(KEY);
        assertThat(stored("encode(fingerprint, 'hex')")).containsExactly(FINGERPRINT);
        assertThat(stored("result")).containsExactly(VERSION_1);
    }

    @Test
    void version1IsRead() {
        store(VERSION_1);
        HttpResponse<String> response = send();

        assertReplay(response, "made");
        assertThat(response.headers().allValues("Link")).containsExactly("<a>; rel=next", "<b>");
        assertThat(runs()).isZero();
    }

    @Test
    void anAnonymousMultipartRequestKeepsItsHashes() {
        site.send(request("/controller", "Authorization", "Bearer ann", "Content-Type", "multipart/mixed; boundary=x")
                .POST(BodyPublishers.ofString("--x\r\nA: b\r\n\r\nc\r\n--x--")));

        assertThat(stored("key"))
                .containsExactly("http:85dbc1364511b0d886d2882e0ab5599aec9291a97526a6d80a2ea8700514d226");
        assertThat(stored("encode(fingerprint, 'hex')"))
                .containsExactly("b907aa0723f7a25f734be6e1c9a8530df7908b0c5679f7c50c5ad2c13cf8deb9");
    }

    @Test
    void aParsedFormKeepsItsHash() {
        site.send(request("/controller", "X-Parse", "yes", "Content-Type", "application/x-www-form-urlencoded")
                .POST(BodyPublishers.ofString("a=b")));

        assertThat(stored("encode(fingerprint, 'hex')"))
                .containsExactly("1e371124829303ccefe4dc86f9462b8d864efb8bfe3cfab1abe323cddef9587a");
    }

    @Test
    void aNewerVersionIsRefused() {
        store(VERSION_1.replace("response 1", "response 12"));
        HttpResponse<String> response = send();

        assertThat(response.statusCode()).isEqualTo(500);
        assertThat(response.body()).contains("enlist-response 12", "Upgrade Enlist.");
        assertThat(runs()).isZero();
    }
}
