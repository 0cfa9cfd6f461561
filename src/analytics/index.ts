// The entry "millrace/mail". Each job takes an RDD of MailRecords: a whole archive, or one batch of a stream.
export { type Attachment, MAIL_RECORD_SCHEMA, type MailRecord } from "../mail/record.js";
export { attachmentStats, type AttachmentStats } from "./attachments.js";
export { saveAsFlinkMail } from "./flink.js";
export { folderStats, type FolderStats } from "./folders.js";
export { type PairCount, type SenderCount, topPairs, topSenders } from "./correspondents.js";
export type { TopOptions } from "./ranking.js";
export { STOP_WORDS } from "./stop-words.js";
export { type Thread, threadStats, type ThreadStats } from "./threads.js";
export { mailVolume, type Volume, type VolumeOptions } from "./volume.js";
export { topWords, type WordCount, type WordOptions } from "./words.js";
