# The words of the OpenAPI description. A key is a field's name, or Schema.field where it means
# something else there. A description in a model's own `Field` comes between those two.

schemas:  # Any other keeps its class's name, less a final "View".
  Application: ConfigApplication
  BadRow: ImportBadRow
  Cell: BacklogCell
  cordboard__config__apply__Report: ConfigResult
  cordboard__insight__reports__report__Report: Report
  Difference: ConfigChange
  Erased: ErasureResult
  FileView: Attachment
  Flow: FlowStep
  HistoryItem: TaskEvent
  Hour: StaffedHour
  PartView: HealthPart
  Place: PlaceInLine
  Step: RemedyStep
  PreviewRow: ImportPreviewRow
  Progress: ImportProgress
  Proposal: SimulationRequest
  Route: RouteProgress
  Service: ServiceFigures
  ServiceView: JourneyService
  StepView: JourneyStep
  Unskilled: UnskilledTasks
  Version: ConfigVersion

parameters:  # Any other is described as the field of its name.
  get_configuration_version.version: The number of the version.
  roll_configuration_back.version: The number of the version.
  export_audit_entries.since: Only from this time on.
  list_audit_entries.since: Only from this time on.
  export_audit_entries.until: Only before this time.
  list_audit_entries.until: Only before this time.
  job_id: The id that starting the job gave.
  language: For `text`. One of en, fr, de and es.
  list_id: The id that taking the list gave.
  offset: How many to pass over.
  other_id: The id of the customer's other task.
  q: What to look for.
  reply_id: The saved reply's id.
  session_id: The session's id.
  active_before: Only tasks that were created and active before this time.
  after: The same as Last-Event-ID, for a client that cannot set headers.
  assigned_to: Only this agent's tasks.
  breached: Only tasks that have, or have not, passed their deadline.
  created_before: Only tasks created before this time.
  created_from: Only tasks created at this time or later.
  cursor: The `next_cursor` of the page before.
  day_first: Whether 01/02 is the first of February. Told from the file unless given.
  decimal_comma: Whether 1,5 is one and a half. Told from the file unless given.
  delimiter: The character between cells. Told from the file unless given.
  due_before: Only tasks due before this time.
  due_from: Only tasks due at this time or later.
  encoding: Such as cp1252. Told from the file unless given.
  ended_before: Only tasks that ended before this time.
  ended_from: Only tasks that ended at this time or later.
  file_id: The id of an attachment.
  file_name: The file's own name, which may show its format.
  find_tasks.outcome: An outcome, or `open`, or `late` for a missed deadline.
  download_tasks.outcome: An outcome, or `open`, or `late` for a missed deadline.
  format: The kind of spreadsheet.
  has_process: Only tasks that have, or lack, a process.
  key: A solution's name or id.
  last-event-id: The id of the last event that the client has had.
  limit: The most items on one page.
  mail_id: The id of the mail.
  get_mail_as_page.remote_pictures: Load pictures from other sites, which tells them of it.
  member: Which file in a zip.
  part: Which part of the report.
  position: The index of the first chat event to give.
  attach_file.name: The file's name.
  send_file.name: The file's name.
  sheet: Which sheet of a workbook.
  tenant: A tenant's name. Needed only where the rest is ambiguous.
  token_id: The id of a token, which is not its secret.

fields:
  abandoned: Tasks whose customer left before they were served.
  abandonment: Of the waits that ended, the share that the customer ended.
  action: What happens to it.
  activates_at: It is not routed before this time.
  actor: Who did it. `system` stands for timers and the router.
  after: The value that it gets.
  agent: An agent's name.
  ahead: How many tasks come before it.
  also_held_by: Other agents who have a task of the same mail thread.
  applied: False after a dry run.
  arrived: Tasks created in the period.
  assigned_at: When its last agent accepted it.
  assigned_to: The agent who has it, is offered it, or completed it.
  at: When it happened.
  at_work_s: Seconds spent ready, or present and pulling.
  attributes: The customer's profile.
  author: The agent who wrote it. Null for a mail that we received.
  backlog: Open tasks now, by process and age.
  bad_rows: The first rows that were rejected. Only the last line has them.
  before: The value that it had.
  breaches: Open tasks that are overdue, or fall due in each coming hour.
  business_value: A number of your own, which rules can read.
  busy_s: Seconds with an accepted task in hand.
  calendar: The opening hours by which its time is counted. Null for clock time.
  can_send_mail: Whether an SMTP server is set.
  capacity: How many tasks of each media type at once. `*` stands for any other.
  capture_id: The source's own id, unique in the solution.
  capture_point: Which of the solution's sources it came from.
  capture_points: The names of its sources.
  captured_at: When Cordboard took it in.
  cause: Why it was rejected.
  cc: The addresses in Cc.
  changes: What differs between the server and the file.
  chat: Its chat, if it is one.
  ci95: For each figure, half of its 95% confidence interval. Null with one seed.
  closes: The end of these open hours.
  code: The reason, for a program.
  columns: The titles of the file's columns.
  completed: Tasks that were done.
  completed_at: When it ended. Null while it lasts.
  configurations: The present configuration, and then the changed one.
  counted: The open hours that the SLA used up.
  created: Tasks made so far.
  created_at: When it was made. A task's age counts from here.
  customer_id: The id of the customer's profile.
  data: Any JSON object of your own.
  dbid: The number by which Genesys clients know it.
  deadline: Where its deadline came from. Null if it has none.
  department: The department of the process.
  detail: What is wrong, in words.
  difference: Each figure less that of the present configuration.
  difference_ci95: For each difference, half of its 95% confidence interval.
  disposition: How the work turned out, as its agent said.
  dispositions: The tenant's usual ways in which work turns out.
  diverted: Tasks that a rule held or rejected.
  done: True on the last line, and only if the import is whole.
  dry_run: Only say what would happen.
  due_at: Its deadline.
  duplicates: Rows whose capture id was known already.
  email: The user's mail address.
  enabled: A disabled user cannot log in, and gets no work.
  end: The end of the period, which is not part of it.
  ended_at: When it ended. Null while it is open.
  error: Why it was rejected.
  error_held: New tasks on which a rule failed.
  event: What happened.
  events: From `position` on, in order.
  expired: Tasks that were still waiting at their `expires_at`.
  expires_at: The task is canceled if it still waits at this time.
  explanation: The same in words.
  extensions: What clients have stored with it, by name.
  file_name: For error messages and headings.
  files: Its attachments.
  filter: The query for `GET /tasks` that finds these tasks. Add the `solution`.
  filters: For each count, the query for `GET /tasks` that finds its tasks.
  first_name: The user's given name.
  first_rows: What the rules would make of the first rows.
  flow: Arrivals and completions, step by step through the period.
  for_agents: The customer does not see it.
  ChatEvent.attributes: What a client has attached, such as a card or quick replies.
  group: The column, such as an age or an hour.
  groups: The names of groups of agents.
  held_for: Why a new task is in `error_held`.
  hold: Capture it as `held`.
  html: The comparison, rendered.
  id: Its id.
  index: Its place in the chat, from 1.
  is_behind: A large import or an upgrade is still being counted.
  is_task: Whether it is a routed task, and no service that a client wrote.
  items: All that was found.
  last_name: The user's family name.
  line: Its line in the file.
  mail: The mail.
  mails: Its mail thread, oldest first.
  mapping: For each field that the file fills, the title of its column.
  max_wait_s: The longest wait, in seconds.
  mean_handle_s: The mean time from acceptance to completion, in seconds.
  mean_wait_s: The mean wait, in seconds.
  media_type: The kind of work, such as `workitem`, `chat` or `email`.
  must_change_password: Web Services then refuses all else until they have.
  name: Its name.
  needs: What an agent would need to take them.
  next_cursor: Send it as `cursor` for the next page. Null on the last.
  nickname: The name that the chat shows for the party.
  notices: What was assumed, or could not be done.
  now: Its priority at this moment.
  occupancy: The share of the time at work that was spent with a task in hand.
  offer_expires_at: Until when its agent can accept the offer.
  ok: False if anything in it is failing.
  open_to: Who may take it now.
  opens: The start of these open hours.
  order: How the solution orders its tasks.
  original: The mail's own bytes, to download as a file. Null if it came by a form or was written here.
  outcome: How it ended. Null while it is open.
  oversees_subtenants: A supervisor then sees the tenants below their own too.
  p50_handle_s: The median handling time, in seconds.
  p50_wait_s: The median wait, in seconds.
  p90_handle_s: The 90th percentile of the handling times, in seconds.
  p90_wait_s: The 90th percentile of the waits, in seconds.
  p99_handle_s: The 99th percentile of the handling times, in seconds.
  p99_wait_s: The 99th percentile of the waits, in seconds.
  parent: The tenant above it.
  parts: The database, loops, mailboxes, outgoing mail and webhooks.
  party: The kind of participant that it is from.
  password: Without one, the user can log in only with a token.
  per_hour: How much the priority grows in an hour.
  place_in_line: Its place among the tasks that compete for the same agents, while it waits.
  position: Its place. The next to go has 1.
  presence: Whether they get offers, only pull, or are away.
  priority: Higher goes first. It grows with age if the process says so.
  problem: Why it has not left.
  process: A process's name.
  quoted_from: Where in `text`, in characters, the earlier messages that it quotes begin.
  ready: A ready agent is offered work.
  reason: Why, in words.
  recipients: The addresses in To.
  refused: Arrivals that could not be captured.
  rejected: Rows that made no task.
  remote_pictures: How many pictures from other sites were left out of `html`.
  reply_to: The addresses in Reply-To.
  requested_agent: The task is kept for this agent at first.
  requested_group: Only this group may take it, whatever the route says.
  requested_skills: A skill expression, in place of the route.
  result: What became of this item.
  roles: What the user may do.
  route: How far its route has widened.
  rows: How many rows the file has.
  rules: The rules that fired, with their conditions and what they set.
  sender: The address in From.
  service: The period's figures, for all tasks and then by process.
  service_level: Of the waits that ended, the share that an agent ended within `within_s`.
  set_aside: Why it made no task.
  shifts: When they work, for replays. A calendar's name, or hours by day.
  since: When its present state began.
  size: In bytes.
  skills: Each skill's level.
  sla_met: Of the tasks with a deadline, the share that was completed by it.
  sla_missed: Tasks with a deadline that were not completed by it.
  solution: A solution's name.
  start: The start of the period.
  started_at: When it began.
  status: Where the task is in its life cycle.
  step: The step that it has reached, from 1.
  strategies_not_replayed: By process, the strategy that a replay left out.
  subject: The mail's subject.
  task: The task.
  task_id: A task's id.
  tasks: How many tasks.
  tenant: A tenant's name.
  text: What was written.
  timezone: In which its rules read times that name no zone.
  token: The secret. Only the answer that creates the token has it.
  total: How many match, on all pages.
  unserved: Tasks that no agent ever took.
  unskilled: Queued tasks that no agent could take, at any step of their route.
  untouched_tenants: Tenants on the server that the file does not name.
  user: Whose. Only an administrator may name someone else.
  version: It grows by one with each event in the task's history.
  widens_at: When the next step begins.
  with_deadline: Tasks that have a deadline.
  within: The wait that the service level allows.
  within_s: The wait that the service level allows, in seconds.

  CaptureResult.id: The id of the new task, or of the first with this capture id.
  CaptureResult.status: The HTTP status that it would have had alone.
  ChatEvent.data: What the party sent with it.
  ChatEvent.kind: What happened.
  Choices.agents: The agent's colleagues.
  Choices.processes: The processes that take new tasks.
  ConfigChange.fields: Each key that changes.
  ConfigChange.kind: What it is, such as a user or a process.
  ConfigChange.name: Its name, after those of its owners.
  Conversation.details: What any other kind of channel shows with the task, by label.
  Deadline.source: One of `given`, `rule` and `sla`.
  ErasureResult.services: How many services were made anonymous.
  ImportPreview.fields: The fields that a column can fill.
  ImportPreviewRow.fields: The task's fields, as they were read.
  ImportPreviewRow.outcome: What would become of it, in words.
  Journey.services: The latest services and tasks, oldest first.
  JourneyService.steps: Its states and tasks.
  JourneyService.summary: The service as a whole.
  JourneyStep.kind: One of `service`, `state` and `task`.
  JourneyStep.type: Its type, by name where the tenant has one.
  Mail.html: Cleaned of all that runs or loads from elsewhere. Quoted history is in `details.quoted`.
  Mail.state: Whether it came in, is being written, or has left.
  NewToken.expires_at: It never expires unless this is given.
  Presence.state: Whether they get offers, only pull, or are away.
  Priority.start: Its priority at age zero.
  Problem.status: The HTTP status.
  Problem.title: The status in words.
  Problem.type: Always `about:blank`.
  Process.sla: The time that its tasks have, such as `4h`.
  ReplayedConfiguration.processes: The figures of each process.
  Report.agents: Each agent's time at work, in the whole tenant.
  Report.at: When the report was made.
  RouteProgress.steps: How many steps the route has.
  ServiceFigures.process: Null for all tasks together.
  SetAsideMail.service: The email service that it came to.
  Simulation.processes: The figures of each process.
  Simulation.seeds: The seeds that were run.
  SimulationHtml.body: To go into a page that has `/static/plots.css`.
  SimulationHtml.page: A whole page that needs nothing else.
  SimulationRequest.seeds: How many runs, each with other random draws.
  Solution.processes: Those that take new tasks.
  Task.sla: Whether it is within its deadline. Null if it has none.
  TaskEvent.details: More about it. The keys depend on the event.
  TaskEvent.status: The task's status afterwards.
  TaskUpdate.data: Merged into the task's data. Null clears a key.
  Tenant.skills: The names of its skills.
  Token.expires_at: Null if it never expires.
  Transfer.agent: The task is kept for this agent at first.
  User.source: Whether a file or an API made the user.
  Why.agents: For supervisors, why each other agent does not have it.
  Why.priority: How its priority came about.
  Why.summary: One or two sentences.

  # The desk, lists and settings
  Attribute.choices: The values that it can have, if they are few.
  Attribute.field: The field of a task that it shows. Null if tasks cannot be sorted by it.
  Attribute.type: One of string, list, int, date, img and age.
  BulkJob.total: How many tasks it is for.
  ChartSession.outcome: How it ended.
  ChartSession.status: Whether it has begun or ended.
  Colleague.state: Whether they could take it now.
  CriterionTemplate.choices: For each blank that has a fixed set of values, those.
  Desk.at: The server's time.
  Draft.state: Whether it is being written, is on its way, or has come back.
  JobFailure.cause: Why it was not changed.
  Operation.action: What to do.
  Operation.changes: For `modify`. A `priority` is what the task is to show now.
  SessionDetails.data: The chart's data, as JSON text.
  SessionDetails.steps: Its latest events.
  SessionStep.text: The event's data or the logged value, as JSON text.
  SolutionPart.kind: A department, a process or a capture point.
  Solution.parts: Its departments, processes and capture points.
  TaskEvent.text: The event in words.
  WrittenIcon.data: The picture, in base64.
  bcc: Recipients whom the others do not see.
  changed: How many tasks it has changed.
  content_type: Such as image/png.
  conversation: What kind it has, if any.
  criteria: All must hold, unless the template OR stands between them.
  customer_messages: How many the customer has sent in the chat.
  date_time_format: A pattern such as `yyyy-MM-dd HH:mm`.
  default_filter: The saved filter that the task list opens with.
  descending: The highest or latest first.
  display_name: Their first and last name, or else their user name.
  encoding: Only base64.
  entered: The states that it led into.
  failures: The first 100 tasks that were not changed, once it is over.
  from: One of the tenant's mailboxes.
  held_at: When its hold began.
  in_hand: How many tasks they have.
  increments: For `modify`, what to add to each.
  customer: The name that its customer gave.
  earlier_results: The dispositions of the attempts before this one.
  is_hidden: The caller is consulted in it, so the customer sees nothing of them.
  is_async: It stays open while the customer is away.
  label: Its name for people.
  language: A tag such as `fr`.
  last_login: The login before this one.
  last_words: The start of what the customer wrote last.
  media_types: Those that may have an icon.
  mode: How the task's mail is answered.
  new_password: The one to have from now on.
  no_diagram: Why it has no diagram, if it has none.
  notes: Private notes, oldest first.
  old_password: The present one.
  operation: What to do with each task.
  owner: Who made it. Null for a built-in one.
  parent_id: The session that started it.
  pause_reason: Why the agent is not ready, if they have said.
  pause_reasons: What an agent can pause for.
  processed: How many tasks it has been through.
  public: Other supervisors may use it.
  rating: The customer's, from 1 to 5.
  rating_comment: What the customer wrote with it.
  role: Why it is on the agent's desk.
  session: The session.
  session_idle_s: A login ends after this long without use.
  shared: All of the tenant's agents have it.
  shortcut: What an agent types to find it.
  snoozed_until: When its snooze ends.
  src: Its chart.
  states: Its active states.
  tags: Short labels, in lower case.
  template: A sentence with blanks, from `/filters/vocabulary`.
  templates: The kinds of criterion.
  then_restart: For `modify`, also run the rules and the route again.
  to: The recipients.
  types: The types of attribute that it suits.
  typing: False once the agent has stopped.
  url: The picture, as a `data:` address.
  values: What fills each blank.

  # Configuration, the team, search and breakdowns
  Breakdown.agents: By the agent who has or completed the task.
  Breakdown.dispositions: By disposition.
  Breakdown.tags: By tag. A task counts under each of its tags.
  ConfigDraft.text: The YAML.
  ConfigDraft.values: What the text says, without defaults. Null if it cannot be read.
  ConfigVersion.version: Its number, which grows across all tenants.
  Configuration.text: The YAML, with `(hidden)` for each secret.
  Configuration.version: Send it as `base_version` with an edit.
  ConnectionCheck.problem: What went wrong. Null if the login worked.
  GroupFigures.late: Tasks that missed their deadline.
  GroupFigures.name: The agent, media type, tag or disposition.
  HeldTask.since: When the agent got it.
  RuleTrial.after: Under the rules of the text.
  RuleTrial.before: Under the present rules.
  StaffedHour.agents: The fewest who meet the goal.
  Team.agents: Every agent of the tenant.
  Team.at: The server's time.
  TeamMember.state: Whether they get offers, only pull, pause or are away.
  TeamMember.tasks: What they hold or are offered.
  Verdict.late: How many more tasks are late in the period. Below zero, fewer.
  VersionText.text: The YAML.
  answered: Tasks whose customer has had a message or a mail from an agent.
  channels: By media type.
  day: Such as Mon.
  diff: Against the version before, in the unified format.
  excerpt: The text around the first of the words.
  file_at_start: The file that `serve --config` applies at the next start, undoing other changes.
  first_response_s: The median time from arrival to an agent's first answer, in clock seconds.
  found_in: The kind of text that has the words.
  hour: From 0 to 23, in the solution's zone.
  hours: Arrivals by weekday and hour.
  is_clear: Whether the difference is more than noise.
  is_met: False if no number of agents met the goal.
  late_per_week: The same for one week. Null for a period shorter than that.
  level: The share of tasks that met the goal.
  lines: What waits in each process.
  message: What is wrong, in words.
  mistakes: All that would stop it from being applied.
  oldest_since: The minute in which the oldest of them arrived.
  origin: By `serve --config`, a file, an edit, a call about a user or skill, or before versions.
  protocol: For reading or for sending.
  rated: Tasks that their customer rated.
  reopened: Mails that came after the task before them in their thread had been completed.
  satisfaction: The mean rating, from 1 to 5.
  seconds: How much longer the mean wait is. Below zero, shorter.
  staffing: With `staff`, the agents needed in each hour of the week.
  groups_before: The agents, channels, tags and dispositions of the equally long period before.
  service_before: As `service`, for the equally long period before.
  totals: All tasks of the period, and of the equally long period before.
  verdict: What the change comes to.
  waiting: Tasks that are queued or offered.
  waits: The processes whose mean wait changes, the largest change first.
  weekday: Monday is 0.

  # Accounts and the audit log
  AuditEntry.action: What was done.
  AuditEntry.details: More about it. It holds no secret, and nothing that a customer wrote.
  Enrolment.secret: To type into the app.
  Login.code: From the user's authenticator app, or a recovery code.
  OneTimeCode.code: From the authenticator app.
  Whom.name: A user's name.
  address: The IP address that it came from.
  has_second_factor: Whether they have set one up.
  how: By `password` or by `sso`.
  is_current: Whether this request came with it.
  link: The secret after `#link=` in the mail.
  links: Whether invitations and resets can be mailed.
  needs_second_factor: Whether their tenant requires one.
  passwords: False if only the emergency user may log in by password.
  privileges: What a supervisor may do. Null for all.
  qr_code: The `uri` as a picture, in a `data:` address.
  scope: One of `all`, `read` for GET alone, and `capture` for new tasks alone.
  solutions: Those that a supervisor is limited to. Null for all.
  sso: Whether there is single sign-on, at `/login/sso`.
  target: What it was done to.
  uri: The same as an `otpauth:` address.
  must_enrol: This login can do nothing until the user has set up a second factor.
  has_ended: Its chat is over, and the task is still to be completed.
  served: The number of forecasts whose waits are known.
  rmse_s: The root mean squared error of our forecasts.
  last_served_rmse_s: That of telling the wait of the last one served.
  mean_rmse_s: That of telling the mean wait.
  above: The share of waits above the range.
  below: The share of waits below the range.
  accuracy: How the forecasts compare with the waits that followed.
  ForecastAccuracy.overall: For the whole solution. Null until a forecast has been put to the test.
  ForecastAccuracy.processes: For each process and media type.
  ForecastAccuracy.days: For each day in UTC, newest first.
  Alert.kind: What is wrong.
  Alert.tasks: How many tasks it concerned when it was last seen.
  Alert.ended_at: Null while it lasts.
  began_at: When it was first seen.
  mail_problem: Why its mail did not leave.
  Conversation.call: For a callback, whom to call.
  PhoneCall.number: Digits, perhaps after a plus sign.
  PhoneCall.attempt: The first is 1.
  PhoneCall.attempts: How many the service makes at most.
  PhoneCall.results: The dispositions to choose from. Some lead to another attempt.
  expected_s: The expected wait. Null when nobody can serve.
  low_s: One wait in ten is shorter than this.
  high_s: One wait in ten is longer than this.
  ExpectedWait.waiting: The number of queued tasks.
  Wait.place: The first in line has 1.
  Why.wait: What is left of its wait, while it is queued.
  chance: The share of replays in which it was late.
  Risks.at: When this was worked out. Null if it never was.
  Risks.total: How many tasks are at risk. The first 500 are listed.
  remedy: The fewest changes of staff that were found to save most of them.
  RemedyStep.action: To lend an agent who is at work, or to bring in one who is not.
  RemedyStep.agent: Who is then to serve that process alone.
  Risks.saved: About how many fewer would be late with the remedy.
  is_partial: The backlog was too long to be replayed whole.
  by_process: How many are at risk in each process.
  respond_by: When a first response is due.
  responded_at: When it was given. Only for a task with `respond_by`.
  first_response: How the first response stands against its time.
  paused_left_s: While a snooze has paused its deadline, the business time that is left.
