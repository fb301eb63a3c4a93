package dev.enlist.spring.internal;

import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.Worker;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.reactivestreams.Publisher;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.core.KotlinDetector;
import org.springframework.core.ResolvableType;
import org.springframework.util.ReflectionUtils;
import reactor.core.publisher.Mono;

/** A handler method whose signature has been checked, and the way to call it. */
record HandlerMethod(AnnotatedHandler source, Class<?> payload) {

    /** Throws for the first method that cannot be a handler. */
    static List<HandlerMethod> allOf(List<AnnotatedHandler> annotated) {
        Map<String, AnnotatedHandler> byTopic = new HashMap<>();
        for (AnnotatedHandler handler : annotated) {
            AnnotatedHandler other = byTopic.putIfAbsent(handler.topic(), handler);
            if (other != null) {
                throw handler.refusal(other + " handles the topic \"" + handler.topic() + "\" too. A message goes to"
                        + " one handler, so send a message with a topic of its own to each.");
            }
        }
        return annotated.stream().map(HandlerMethod::of).toList();
    }

    private static HandlerMethod of(AnnotatedHandler source) {
        Method method = source.method();
        if (Modifier.isPrivate(method.getModifiers()) || Modifier.isStatic(method.getModifiers())) {
            throw source.refusal("it is private or static, so a proxy would not see the call. Make it a public"
                    + " instance method.");
        }
        if (KotlinDetector.isSuspendingFunction(method)) {
            throw source.refusal("it is a suspending function. Remove suspend, and return mono { ... }.");
        }
        Class<?> returned =
                ResolvableType.forMethodReturnType(method, source.type()).toClass();
        if (!Publisher.class.isAssignableFrom(returned)) {
            throw source.refusal("it returns " + returned.getTypeName() + ". Return a Mono or a Flux that does the"
                    + " work without blocking.");
        }
        Class<?>[] parameters = method.getParameterTypes();
        boolean fits = parameters.length == 1 || (parameters.length == 2 && parameters[1] == Delivery.class);
        if (!fits || parameters[0] == Delivery.class) {
            throw source.refusal(
                    "its parameters do not fit. Take the payload, and optionally a Delivery as the second parameter.");
        }
        Class<?> payload =
                ResolvableType.forMethodParameter(method, 0, source.type()).resolve();
        if (payload == null || isGeneric(payload)) {
            throw source.refusal(
                    "its payload has the generic type " + method.getGenericParameterTypes()[0].getTypeName()
                            + ". Take a class without type parameters, such as a record that holds the value.");
        }
        return new HandlerMethod(source, payload);
    }

    private static boolean isGeneric(Class<?> type) {
        return type.isArray() ? isGeneric(type.getComponentType()) : type.getTypeParameters().length > 0;
    }

    /** Creates the bean now if it is lazy, as that may block and a handler is called on an event loop. */
    Worker addTo(Worker worker, BeanFactory beans) {
        if (!beans.isSingleton(source.bean())) {
            throw source.refusal("the bean is not a singleton. Move the method to one.");
        }
        Object bean = beans.getBean(source.bean());
        Method method = callableOn(bean);
        ReflectionUtils.makeAccessible(method);
        try {
            return worker.on(source.topic(), payload, (value, delivery) -> call(bean, method, value, delivery));
        } catch (IllegalArgumentException refused) {
            throw source.refusal("the worker refuses it. " + refused.getMessage());
        }
    }

    private Method callableOn(Object bean) {
        Method method = source.method();
        if (AopUtils.isCglibProxy(bean) && Modifier.isFinal(method.getModifiers())) {
            throw source.refusal("it is final, so the bean's proxy cannot pass the call on. Remove final, or in Kotlin"
                    + " add open.");
        }
        if (method.getDeclaringClass().isInstance(bean)) {
            return method;
        }
        return Arrays.stream(bean.getClass().getInterfaces())
                .flatMap(type -> Arrays.stream(type.getMethods()))
                .filter(it -> AopUtils.getMostSpecificMethod(it, source.type()).equals(method))
                .findFirst()
                .orElseThrow(() -> source.refusal("the bean's proxy has only the methods of its interfaces. Declare the"
                        + " method in one of them, or set spring.aop.proxy-target-class=true."));
    }

    private Publisher<?> call(Object bean, Method method, Object value, Delivery delivery) {
        try {
            Object result =
                    method.getParameterCount() == 1 ? method.invoke(bean, value) : method.invoke(bean, value, delivery);
            return (Publisher<?>)
                    Objects.requireNonNull(result, () -> source + " returned null. Return Mono.empty() instead.");
        } catch (InvocationTargetException thrown) {
            return Mono.error(thrown.getTargetException());
        } catch (IllegalAccessException refused) {
            return Mono.error(refused);
        }
    }
}
